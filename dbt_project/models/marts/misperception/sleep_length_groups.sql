-- One row per study and group: the sleep length that fits it best, and how well the model predicts a new person.
with best as (
    from {{ ref('sleep_length_rmse') }}
    where is_best
    qualify sleep_length_min = min(sleep_length_min) over (partition by study, group_name)
),

people as (
    select
        nights.subject_id,
        min(left_out.subject_sfpi_min) as sfpi_min,
        avg((left_out.prediction_error_min ** 2)::decimal(18, 9)) as squared
    from {{ ref('sleep_length_leave_one_out') }} as left_out
    inner join {{ ref('nights') }} as nights using (night_id)
    group by nights.subject_id
),

groups as (
    select
        subjects.study,
        subjects.group_name,
        median(people.sfpi_min) as median_sfpi_min,
        sqrt(avg(people.squared::decimal(18, 9))) as leave_one_out_rmse_min
    from people
    inner join {{ ref('subjects') }} as subjects using (subject_id)
    group by all
)

select
    best.study,
    best.group_name,
    best.n_subjects,
    best.n_nights,
    best.sleep_length_min as best_sleep_length_min,
    best.rmse_min as best_rmse_min,
    groups.median_sfpi_min,
    groups.leave_one_out_rmse_min
from best
left join groups on best.study = groups.study and best.group_name is not distinct from groups.group_name
order by best.study, best.group_name
