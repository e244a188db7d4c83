-- One row per night with a felt latency and sleep length: the latency if shorter sleep is not felt as sleep.
-- Hermans, chapter 3. A fragment of exactly that length counts; with none, the latency is the time in bed.
{{ config(materialized='keyed_table', unique_key='night_id') }}

with lengths as (
    select study, round(shortest_sleep_length_min + step * sleep_length_step_min, 6) as sleep_length_min
    from {{ ref('stg_methods') }}, generate_series(0, floor(round(
        greatest(longest_sleep_length_min - shortest_sleep_length_min, 0) / sleep_length_step_min, 6
    ))::bigint) as steps (step)
),

asked as (
    select night_id, sleep_length_min, subjective_sol_min, objective_tib_min
    from {{ ref('int_felt_nights') }}
    inner join {{ ref('stg_night_methods') }} using (night_id)
    inner join lengths using (study)
    where has_latency and subjective_sol_min is not null
)

select night_id, sleep_length_min, model_sol_min, error_min
from ({{ first_reaching('asked', ref('misperception_fragments'), 'duration_min', 'sleep_length_min') }})
order by night_id, sleep_length_min
