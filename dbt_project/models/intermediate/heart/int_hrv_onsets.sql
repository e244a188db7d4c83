-- One row per night with beats: its sleep onset, and why it is not included (Nano et al.).
-- Onset is the start of the first sustained sleep, three epochs by default, not the first sleep epoch.
with nights as (
    select night_id, bed.* exclude (night_id), methods.* exclude (night_id)
    from {{ ref('int_hrv_inputs') }}
    inner join {{ ref('stg_night_methods') }} as methods using (night_id)
    left join (from {{ ref('int_time_in_bed') }} where is_primary) as bed using (night_id)
),

onsets as (
    select
        scoring_key,
        min(fragments.first_epoch) as onset_epoch,
        min(fragments.since_in_bed_s) as latency_s,
        arg_min(fragments.duration_s, fragments.first_epoch) as sleep_from_s
    from {{ ref('int_sleep_fragments') }} as fragments
    inner join nights using (scoring_key)
    where fragments.duration_s >= nights.sustained_sleep_s
    group by scoring_key
)

select
    nights.night_id,
    nights.scoring_key,
    nights.first_in_bed,
    onsets.onset_epoch,
    nights.hrv_period_min * 60 / nights.epoch_s as period_epochs,
    nights.hrv_window_s / nights.epoch_s as window_epochs,
    -- Time in bed that starts with the sleep itself says nothing of how long it took.
    if(nights.lights_off_source = 'main_sleep', null, onsets.latency_s / 60) as onset_latency_min,
    case
        when nights.scoring_key is null then 'no scoring'
        when onsets.onset_epoch is null then 'no sleep onset'
        when onset_latency_min is null then 'lights off is not known'
        when onset_latency_min < nights.hrv_least_latency_min
            then printf('latency under %g min', nights.hrv_least_latency_min)
        when coalesce(wake.duration_s, 0) < nights.hrv_wake_before_onset_s
            then printf('under %g s of unbroken wake before onset', nights.hrv_wake_before_onset_s)
        when onsets.sleep_from_s < nights.hrv_sleep_from_onset_s
            then printf('under %g s of unbroken sleep from onset', nights.hrv_sleep_from_onset_s)
    end as exclusion_reason
from nights
left join onsets on nights.scoring_key = onsets.scoring_key
left join {{ ref('int_in_bed_runs') }} as wake
    on nights.scoring_key = wake.scoring_key and onsets.onset_epoch = wake.end_epoch and wake.stage = 'W'
