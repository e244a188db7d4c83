-- One row per night, window and threshold: onset as the start of the first window whose share of sleep is above it.
-- Windows lie wholly in bed; with none above the threshold, the latency is the time in bed (Hermans, chapter 3).
{{ config(materialized='table_macro', meta={
    'parameters': 'windows_min := range(20, 81, 5), thresholds_pct := range(50, 100), step_min := 1'
}) }}

with nights as (
    select night_id, subjective_sol_min, objective_tib_min
    from {{ published(ref('misperception')) }}
    where unexplained_min is not null
),

window_lengths as {{ each_of('windows_min', 'window_min') }},

windows as (
    select
        night_id, window_min,
        step * step_min::double as since_in_bed_min, since_in_bed_min + window_min as end_min
    from (
        select
            *,
            unnest(generate_series(0, floor(round((objective_tib_min - window_min) / step_min, 6))::bigint)) as step
        from nights
        cross join window_lengths
    )
),

fragments as (
    select
        night_id,
        since_in_bed_min as start_min,
        duration_min,
        sum(duration_min) over (partition by night_id order by fragment) - duration_min as slept_before_min
    from {{ published(ref('misperception_fragments')) }}
),

-- A window's sleep is all sleep up to its end, less all sleep up to its start.
shares as (
    select
        windows.*,
        coalesce(at_end.slept_before_min + least(at_end.duration_min, end_min - at_end.start_min), 0)
        - coalesce(at_start.slept_before_min + least(at_start.duration_min, since_in_bed_min - at_start.start_min), 0)
            as sleep_min
    from windows
    asof left join fragments as at_start
        on windows.night_id = at_start.night_id and since_in_bed_min >= at_start.start_min
    asof left join fragments as at_end
        on windows.night_id = at_end.night_id and end_min >= at_end.start_min
),

asked as (
    from nights
    cross join window_lengths
    cross join {{ each_of('thresholds_pct', 'threshold_pct') }}
)

select night_id, window_min, threshold_pct, model_sol_min, error_min
from ({{ first_reaching(
    'asked', 'shares', '100 * sleep_min / window_min', 'threshold_pct', ['night_id', 'window_min'], '>'
) }})
