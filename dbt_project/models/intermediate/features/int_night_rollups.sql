-- One row per scored night: sums and means that no mart has a column for.
{{ config(materialized='keyed_table', unique_key='night_id') }}

select
    night_id,
    any_value(summary.tst_min - summary.rem_min) as nrem_min,
    if(bool_and(tells_all_stages), count(*) filter (cycles.is_complete), null)::integer as n_sleep_cycles,
    avg(cycles.duration_min) filter (cycles.is_complete) as sleep_cycle_min
from {{ ref('night_summary') }} as summary
inner join (from {{ ref('int_stage_detail') }} where is_primary) using (night_id)
left join {{ ref('cycles') }} as cycles using (night_id)
group by night_id
