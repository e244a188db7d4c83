-- How does each cohort sleep, without the doubtful nights?
-- Nothing is dropped from the tables, so leave out errors and duplicates where it matters.
select
    cohort,
    count(*) as nights,
    count(distinct subject_id) as people,
    round(median(sleep_efficiency_pct), 1) as sleep_efficiency_pct
from cohort_members
inner join night_features using (night_id, subject_id)
where n_errors = 0 and duplicate_of is null
group by cohort
order by cohort
