-- How much does a treatment change each person's WASO?
-- Each person's nights on a treatment are set against their own nights on placebo.
with by_condition as (
    select study, subject_id, condition, avg(waso_min) as waso_min
    from night_features
    group by all
)

select
    study,
    treated.condition,
    count(*) as people,
    median(treated.waso_min - placebo.waso_min) as median_change_min,
    count(*) filter (treated.waso_min < placebo.waso_min) as people_with_less
from by_condition as treated
inner join by_condition as placebo using (study, subject_id)
where placebo.condition = 'placebo' and treated.condition <> 'placebo'
group by all
order by all
