-- One row per heartbeat, with the interval that it ends. The beats stay in the lake, as a list per night.
{{ config(materialized='view') }}

with limits as (
    select
        study,
        {%- for name in ['shortest_rr_s', 'longest_rr_s', 'least_rr_ratio'] %}
        (any_value(value) filter (setting = '{{ name }}'))::double as {{ name }},
        {%- endfor %}
    from {{ published(ref('method_settings')) }}
    group by study
)

select
    night_id,
    unnest(stored.times_s) as time_s,
    unnest(stored.intervals_s) as rr_s,
    unnest({{ is_kept_intervals('stored.intervals_s', 'limits') }}) as is_kept
from {{ lake('beats') }} as stored
inner join {{ published(ref('nights')) }} using (night_id)
inner join limits using (study)
