-- One row per person: the mean of each measure over their nights, and its standard deviation from night to night.
{% set columns = feature_columns('subject_features') %}

with over_nights as (
    select
        subject_id,
        count(*) as n_nights,
        count(distinct condition) as n_conditions,
        count(duplicate_of) as n_duplicate_nights,
        sum(n_errors) as n_errors,
        sum(n_warnings) as n_warnings
        {%- for column in columns if column.source is not none %},
        {{ column.expression }} as {{ column.quoted_name }}
        {%- endfor %}
    from {{ ref('night_features') }}
    group by subject_id
)

select
    subjects.subject_id,
    subjects.study,
    subjects.subject,
    subjects.group_name,
    subjects.age,
    subjects.sex,
    subjects.bmi,
    {%- for column in columns if column.source is none %}
    {{ column.expression }} as {{ column.quoted_name }},
    {%- endfor %}
    {%- for name in ('n_nights', 'n_conditions', 'n_duplicate_nights', 'n_errors', 'n_warnings') %}
    coalesce(over_nights.{{ name }}, 0)::integer as {{ name }},
    {%- endfor %}
    {%- for column in columns if column.source is not none %}
    over_nights.{{ column.quoted_name }},
    {%- endfor %}
from {{ ref('subjects') }} as subjects
left join over_nights using (subject_id)
order by subjects.subject_id
