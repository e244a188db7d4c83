-- One row per epoch of a night with beats: heart rate variability in the window centred on it (Nano et al.).
with windows as (
    select night_id, inputs.first_onset_s, inputs.epoch_s, inputs.window_s, measured.epoch, measured
    from {{ measured('hrv_windows') }} as measured
    inner join {{ ref('int_hrv_inputs') }} as inputs using (night_id)
),

gaps as (
    select
        night_id,
        lag(onset_s + duration_s) over (partition by night_id order by onset_s) as first_s,
        onset_s as end_s
    from {{ ref('stg_recording_segments') }}
    semi join (from {{ ref('int_hrv_inputs') }} where source = 'ecg') using (night_id)
    qualify first_s is not null
),

across_gaps as (
    select distinct night_id, epoch
    from (select *, first_onset_s + (epoch + 0.5) * epoch_s as centre_s from windows)
    inner join gaps using (night_id)
    where gaps.first_s < centre_s + window_s / 2 and gaps.end_s > centre_s - window_s / 2
),

whole as (
    select
        night_id,
        epoch,
        first_onset_s + epoch * epoch_s as onset_s,
        measured.coverage_pct,
        if(across_gaps.epoch is null, measured, null) as hrv
    from windows
    left join across_gaps using (night_id, epoch)
),

scored as (
    select night_id, epoch, stage, in_bed
    from {{ ref('epochs') }}
    semi join {{ ref('int_hrv_inputs') }} using (night_id)
)

select
    night_id,
    epoch,
    onset_s,
    scored.stage,
    scored.in_bed,
    coverage_pct,
    hrv.heart_rate_bpm,
    hrv.sdnn_ms,
    hrv.rmssd_ms,
    hrv.vlf_ms2,
    hrv.lf_ms2,
    hrv.hf_ms2,
    hrv.total_ms2,
    hrv.lf_nu_pct,
    hrv.hf_nu_pct,
    ln(hrv.lf_nu_pct) as log_lf_nu,
    ln(hrv.hf_nu_pct) as log_hf_nu,
    hrv.lf_hf_ratio,
    hrv.hf_peak_hz,
    hrv.breathing_hz,
    hrv.ar_order::integer as ar_order
from whole
left join scored using (night_id, epoch)
order by night_id, epoch
