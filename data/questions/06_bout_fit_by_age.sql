-- Do NREM bouts grow shorter with age?
-- `weibull_fit` is the function that the build uses. Here it fits all bouts of a decade of age together, which
-- describes them; for a test, use each night's own fit in `bout_survival`.
select
    10 * floor(age / 10)::integer as age_from,
    count(distinct subject_id) as people,
    round(weibull_fit(list(duration_min)).scale, 1) as nrem_scale_min
from bouts
inner join night_features using (night_id)
where state = 'NREM' and in_fit and age is not null
group by age_from
order by age_from
