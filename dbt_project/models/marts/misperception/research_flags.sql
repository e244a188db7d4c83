-- One row per scored night and rule of the seed; a rule about misperception only for nights with a diary entry.
{{ config(materialized='keyed_table', unique_key='night_id') }}

{% set measures = [
    'misperception_index', 'sol_misperception_min', 'tst_misperception_min', 'waso_misperception_min', 'sdsl_min'
] %}

with rules as (
    select
        *,
        concat_ws(
            ' and ',
            measure || printf(' >= %g', at_least),
            printf('tst_min > %g', tst_over_min),
            printf('tst_min < %g', tst_under_min)
        ) as rule
    from {{ ref('research_flag_rules') }}
)

select
    night_id,
    flag,
    (measure is null or round(case measure
        {% for name in measures %}when '{{ name }}' then felt.{{ name }} {% endfor %}
    end, 9) >= at_least)
    and (tst_over_min is null or scored.tst_min > tst_over_min)
    and (tst_under_min is null or scored.tst_min < tst_under_min) as is_flagged,
    rule
from {{ ref('night_summary') }} as scored
left join {{ ref('misperception') }} as felt using (night_id)
cross join rules
where measure is null or felt.night_id is not null
order by night_id, flag
