-- One row per night with an SFPI: its latency as predicted from the median SFPI of the other people in the group.
with nights as (
    select night_id, nights.subject_id, felt.sfpi_min, felt.subjective_sol_min, felt.objective_tib_min
    from {{ ref('misperception') }} as felt
    inner join {{ ref('nights') }} as nights using (night_id)
    where felt.sfpi_min is not null and felt.counts_in_groups
),

people as (
    select
        subject_id,
        subject_sfpi_min,
        round(median(subject_sfpi_min) over (
            partition by subjects.study, subjects.group_name order by subject_id
            rows between unbounded preceding and unbounded following exclude current row
        ), 6) as others_sfpi_min
    from (select subject_id, round(avg(sfpi_min), 9) as subject_sfpi_min from nights group by subject_id)
    inner join {{ ref('subjects') }} as subjects using (subject_id)
),

asked as (
    select *, coalesce(others_sfpi_min, 0) as sleep_length_min
    from nights
    inner join people using (subject_id)
)

select
    night_id,
    subject_sfpi_min,
    others_sfpi_min,
    if(others_sfpi_min is null, null, model_sol_min) as predicted_sol_min,
    predicted_sol_min - subjective_sol_min as prediction_error_min
from ({{ first_reaching('asked', ref('misperception_fragments'), 'duration_min', 'sleep_length_min') }})
order by night_id
