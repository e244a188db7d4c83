-- One row per scored night: measures over the rows of a table that has no fixed number of them.
{{ config(materialized='view') }}

select
    night_id,
    count(*) filter (cycles.is_complete)::integer as n_sleep_cycles,
    avg(cycles.duration_min) filter (cycles.is_complete) as sleep_cycle_min
from {{ ref('night_summary') }}
left join {{ ref('cycles') }} as cycles using (night_id)
group by night_id
