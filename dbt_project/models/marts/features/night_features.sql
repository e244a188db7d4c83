-- One row per night: its person, its problems, every measure that `feature_sources` lists, and the lab's own.
{{ config(materialized='keyed_table', unique_key='night_id') }}

with measures as (
    {{ features_from_sources('night', ref('nights')) }}
)

select
    nights.night_id,
    nights.study,
    nights.night,
    nights.subject_id,
    subjects.subject,
    subjects.group_name,
    coalesce(nights.age_at_night, subjects.age) as age,
    subjects.sex,
    subjects.bmi
    {{ feature_columns('night_features', "part = 'given'") }},
    coalesce(problems.n_errors, 0)::integer as n_errors,
    coalesce(problems.n_warnings, 0)::integer as n_warnings,
    duplicates.duplicate_of,
    nights.is_excluded,
    measures.* exclude (night_id)
    {{ feature_columns('night_features', "part = 'own'") }}
from {{ ref('nights') }} as nights
left join {{ ref('subjects') }} as subjects on nights.subject_id = subjects.subject_id
left join {{ ref('int_night_problems') }} as problems on nights.night_id = problems.night_id
left join {{ ref('int_duplicate_nights') }} as duplicates on nights.night_id = duplicates.night_id
inner join measures on nights.night_id = measures.night_id
left join {{ source('own', 'measured') }} as own_measured on nights.night_id = own_measured.night_id
left join {{ source('own', 'modelled') }} as own_modelled on nights.night_id = own_modelled.night_id
order by nights.night_id
