-- One row per person: the mean of each measure over their nights, and its standard deviation from night to night.
{{ config(materialized='keyed_table', unique_key='subject_id') }}

{% set counts = ['n_nights', 'n_conditions', 'n_duplicate_nights', 'n_errors', 'n_warnings'] %}

with over_nights as (
    select
        subject_id,
        if(count(distinct measured_by) > 1, 'mixed', min(measured_by)) as measured_by,
        count(*) as n_nights,
        count(distinct condition) as n_conditions,
        count(duplicate_of) as n_duplicate_nights,
        sum(n_errors) as n_errors,
        sum(n_warnings) as n_warnings
        {{ feature_columns('subject_features', "part = 'over_nights'") }}
    from {{ ref('night_features') }}
    where not is_excluded
    group by subject_id
),

excluded as (
    select subject_id, count(*) as n_nights from {{ ref('night_features') }} where is_excluded group by subject_id
),

self_reports as (
    {{ features_from_sources('subject', ref('subjects')) }}
)

select
    subjects.subject_id,
    subjects.study,
    subjects.subject,
    subjects.group_name,
    subjects.age,
    subjects.sex,
    subjects.bmi
    {{ feature_columns('subject_features', "part = 'given'") }},
    {%- for name in counts %}
    coalesce(over_nights.{{ name }}, 0)::integer as {{ name }},
    {%- endfor %}
    subjects.is_excluded,
    coalesce(excluded.n_nights, 0)::integer as n_excluded_nights,
    over_nights.* exclude (subject_id, {{ counts | join(', ') }}),
    self_reports.* exclude (subject_id)
from {{ ref('subjects') }} as subjects
left join over_nights using (subject_id)
left join excluded using (subject_id)
inner join self_reports using (subject_id)
order by subjects.subject_id
