-- One row per night, wake length and sleep length: the sleep length model once shorter wake has become sleep.
{{ config(materialized='table_macro', meta={
    'parameters': 'wake_lengths_min := [0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4, 4.5, 5]'
}) }}

with wake_lengths as {{ each_of('wake_lengths_min', 'wake_length_min') }},

numbered as (
    select
        *,
        count(*) filter (wake_before_min is null or round(wake_before_min, 6) >= wake_length_min)
            over (partition by night_id, wake_length_min order by fragment) as bridged_fragment
    from {{ published(ref('misperception_fragments')) }}
    cross join wake_lengths
),

bridged as (
    select
        night_id,
        wake_length_min,
        min(numbered.since_in_bed_min) as since_in_bed_min,
        max(numbered.since_in_bed_min + numbered.duration_min) - min(numbered.since_in_bed_min) as duration_min
    from numbered
    group by night_id, wake_length_min, bridged_fragment
),

asked as (
    select night_id, wake_length_min, sleep_length_min, subjective_sol_min, objective_tib_min
    from {{ published(ref('sleep_length_model')) }}
    inner join {{ published(ref('misperception')) }} using (night_id)
    cross join wake_lengths
)

select night_id, wake_length_min, sleep_length_min, model_sol_min, error_min
from ({{ first_reaching('asked', 'bridged', 'duration_min', 'sleep_length_min', ['night_id', 'wake_length_min']) }})
