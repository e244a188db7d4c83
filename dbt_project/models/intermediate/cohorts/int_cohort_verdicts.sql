-- One row per cohort and night that it chooses from, with a true, false or NULL for each of its conditions.
{% set sound = 'select verdicts_query from ' ~ ref('int_cohort_definitions') ~ ' where problem is null' %}

select
    null::text as cohort,
    null::text as study,
    null::text as night_id,
    null::text as subject_id,
    null::boolean[] as verdicts
where false
{% for row in (run_query(sound).rows if execute else []) %}
union all
{{ row.verdicts_query }}
{% endfor %}
