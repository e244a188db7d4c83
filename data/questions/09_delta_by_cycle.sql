-- How does delta power fall from cycle to cycle?
-- Clean NREM epochs of the central EEG, as a percentage of the same night's first cycle.
with by_cycle as (
    select night_id, cycle, avg(delta_uv2) as delta_uv2
    from epoch_spectra
    inner join channels using (night_id, channel)
    inner join epochs using (night_id, epoch)
    where role = 'central_eeg' and is_clean_nrem
    group by all
)

select later.cycle, count(*) as nights, round(median(100 * later.delta_uv2 / earliest.delta_uv2)) as delta_pct
from by_cycle as later
inner join by_cycle as earliest using (night_id)
where earliest.cycle = 1 and later.cycle is not null
group by all
order by all
