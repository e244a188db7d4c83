-- From which stage do people wake?
-- Awakenings per hour spent in each stage. A row of `stage_transitions` counts pairs of successive epochs.
select
    group_name,
    from_stage,
    round(sum(if(to_stage = 'W', n, 0)) / sum(n * epoch_s / 3600), 2) as awakenings_per_h
from stage_transitions
inner join night_features using (night_id)
where from_stage <> 'W'
group by all
order by all
