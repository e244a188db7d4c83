-- One row per spindle that the A7 rule (Lacourse et al. 2019) finds. Its stage is that at its onset.
select
    spindles.night_id,
    spindles.channel,
    spindles.onset_s,
    spindles.duration_s,
    epochs.stage,
    spindles.frequency_hz,
    spindles.amplitude_uv,
    spindles.frequency_hz < methods.slow_spindle_below_hz as is_slow,
    epochs.epoch,
    phases.peak_s,
    phases.slow_wave_phase_rad
from {{ measured('detected_spindles') }} as spindles
left join {{ ref('int_spindle_phases') }} as phases using (night_id, channel, onset_s)
inner join {{ ref('stg_night_methods') }} as methods using (night_id)
inner join (from {{ ref('stg_scorings') }} where is_primary) as scorings using (night_id)
inner join {{ ref('int_eeg_epochs') }} as epochs
    on spindles.night_id = epochs.night_id and epochs.epoch = {{ epoch_at('spindles.onset_s') }}
order by all
