-- One row per scoring: its lights times and the epochs between them. An epoch is in bed if its midpoint is.
-- A missing lights time is the end of what was scored; in a day-long scoring, of the main sleep period.
with scored_span as (
    select scoring_key, min(first_epoch) as first_scored, max(end_epoch) as end_scored
    from {{ ref('stg_stage_runs') }}
    where stage <> 'U'
    group by scoring_key
),

scorings as (
    select
        scorings.*,
        lights.* exclude (night_id),
        coalesce(first_scored, 0) as first_scored,
        coalesce(end_scored, n_epochs) as end_scored,
        (end_scored - first_scored) * epoch_s > methods.long_scoring_h * 3600 as is_long,
        methods.sleep_period_gap_h * 3600 / epoch_s as gap_epochs,
        ceil(round((lights_off_s - first_onset_s) / epoch_s, 6) - 0.5)::bigint as first_after_off,
        ceil(round((lights_on_s - first_onset_s) / epoch_s, 6) - 0.5)::bigint as first_after_on
    from {{ ref('stg_scorings') }} as scorings
    inner join {{ ref('int_known_lights') }} as lights using (night_id)
    inner join {{ ref('stg_night_methods') }} as methods using (night_id)
    left join scored_span using (scoring_key)
),

long_sleep as (
    select
        scoring_key,
        runs.first_epoch,
        runs.end_epoch,
        coalesce(runs.first_epoch - lag(runs.end_epoch) over by_time > gap_epochs, true) as opens_period
    from {{ ref('stg_stage_runs') }} as runs
    inner join scorings using (scoring_key)
    where is_long and runs.is_sleep
        and runs.end_epoch > coalesce(first_after_off, 0)
        and runs.first_epoch < coalesce(first_after_on, n_epochs)
    window by_time as (partition by scoring_key order by runs.first_epoch)
),

numbered as (
    select *, sum(opens_period::integer) over (partition by scoring_key order by first_epoch) as period
    from long_sleep
),

main_sleep as (
    select scoring_key, min(first_epoch) as first_asleep, max(end_epoch) as end_asleep
    from numbered
    group by scoring_key, period
    qualify row_number() over (partition by scoring_key order by sum(end_epoch - first_epoch) desc, period) = 1
),

bounded as (
    select
        *,
        coalesce(first_after_off, first_asleep, first_scored) as first_epoch,
        coalesce(first_after_on, end_asleep, end_scored) as end_epoch,
        if(first_asleep is null, 'scoring', 'main_sleep') as assumed_from
    from scorings
    left join main_sleep using (scoring_key)
)

select
    scoring_key,
    night_id,
    scorer,
    is_primary,
    first_onset_s,
    epoch_s,
    coalesce(lights_off_s, first_onset_s + first_epoch * epoch_s) as lights_off_s,
    coalesce(lights_on_s, first_onset_s + end_epoch * epoch_s) as lights_on_s,
    coalesce(lights_off_source, assumed_from) as lights_off_source,
    coalesce(lights_on_source, assumed_from) as lights_on_source,
    least(greatest(first_epoch, 0), n_epochs)::integer as first_in_bed,
    greatest(least(end_epoch, n_epochs), first_in_bed)::integer as end_in_bed
from bounded
