-- One row per scored night with a diary entry (Hermans, chapters 2 to 4). Positive means that the night felt worse.
{{ config(materialized='keyed_table', unique_key='night_id') }}

with nights as (
    select felt.*, methods.reference_sfpi_min, methods.shortest_sleep_length_min
    from {{ ref('int_felt_nights') }} as felt
    inner join {{ ref('stg_night_methods') }} as methods using (night_id)
),

modelled as (
    {{ first_reaching('nights', ref('misperception_fragments'), 'duration_min', 'reference_sfpi_min') }}
),

unfelt_sleep as (
    select night_id, round(sum(least(duration_min, subjective_sol_min - since_in_bed_min)), 9) as sleep_min
    from {{ ref('misperception_fragments') }}
    inner join nights using (night_id)
    where since_in_bed_min < subjective_sol_min
    group by night_id
),

errors as (
    select night_id, sleep_length_min, round(abs(error_min), 6) as miss_min
    from {{ ref('sleep_length_model') }}
),

best_lengths as (
    select night_id, round(avg(sleep_length_min), 9) as mean_min
    from errors
    semi join (select night_id, min(miss_min) as miss_min from errors group by night_id) using (night_id, miss_min)
    group by night_id
)

select
    night_id,
    subjective_sol_min,
    subjective_sol_min - objective_sol_min as sol_misperception_min,
    objective_tst_min - subjective_tst_min as tst_misperception_min,
    subjective_waso_min - objective_waso_min as waso_misperception_min,
    tst_misperception_min / nullif(objective_tst_min, 0) as misperception_index,
    if(has_latency and subjective_sol_min is not null, coalesce(unfelt_sleep.sleep_min, 0), null) as sdsl_min,
    -- Without recorded sleep every length fits alike, so there is no index.
    case
        when not has_latency then null
        when round(sol_misperception_min, 6) < 0 then shortest_sleep_length_min
        when sol_misperception_min is not null then best_lengths.mean_min
    end as sfpi_min,
    if(has_latency, modelled.model_sol_min, null) as model_sol_min,
    if(has_latency, modelled.model_sol_min - objective_sol_min, null) as explained_min,
    if(has_latency, subjective_sol_min - modelled.model_sol_min, null) as unexplained_min,
    subjective_tst_min,
    subjective_waso_min,
    objective_sol_min,
    objective_tst_min,
    objective_waso_min,
    objective_tib_min,
    felt_no_sleep,
    is_lights_off_assumed,
    night_id not in (from {{ ref('int_felt_copies') }}) as counts_in_groups
from modelled
left join unfelt_sleep using (night_id)
left join best_lengths using (night_id)
order by night_id
