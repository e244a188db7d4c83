-- One row per night: its person, its problems, and every per-night measure that `feature_sources` lists.
{% set columns = feature_columns('night_features') %}

with problems as (
    select
        night_id,
        count(distinct finding_id) filter (severity = 'error') as n_errors,
        count(distinct finding_id) filter (severity = 'warning') as n_warnings
    from {{ ref('finding_nights') }}
    where not is_accepted
    group by night_id
)

{%- for source in feature_sources() %},

source_{{ loop.index0 }} as (
    select
        night_id
        {%- for column in columns | selectattr('source', 'eq', loop.index0) %},
        {{ column.expression }} as {{ column.quoted_name }}
        {%- endfor %}
    from {{ ref(source['model']) }}
    {%- if 'join' in source %}
    inner join {{ ref(source['join']['model']) }} using ({{ source['join']['using'] }})
    {%- endif %}
    {%- if 'by' in source %}
    group by night_id
    {%- endif %}
)
{%- endfor %}

select
    nights.night_id,
    nights.study,
    nights.night,
    nights.subject_id,
    subjects.subject,
    subjects.group_name,
    coalesce(nights.age_at_night, subjects.age) as age,
    subjects.sex,
    subjects.bmi,
    {%- for column in columns if column.source is none %}
    {{ column.expression }} as {{ column.quoted_name }},
    {%- endfor %}
    coalesce(problems.n_errors, 0)::integer as n_errors,
    coalesce(problems.n_warnings, 0)::integer as n_warnings,
    duplicates.duplicate_of
    {%- for column in columns if column.source is not none %},
    source_{{ column.source }}.{{ column.quoted_name }}
    {%- endfor %}
from {{ ref('nights') }} as nights
left join {{ ref('subjects') }} as subjects on nights.subject_id = subjects.subject_id
left join problems on nights.night_id = problems.night_id
left join {{ ref('int_duplicate_nights') }} as duplicates on nights.night_id = duplicates.night_id
{%- for source in feature_sources() %}
left join source_{{ loop.index0 }} on nights.night_id = source_{{ loop.index0 }}.night_id
{%- endfor %}
order by nights.night_id
