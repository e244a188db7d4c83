-- One row per slow wave (Massimini et al., J Neurosci 2004). Its stage is that at its trough.
select
    waves.night_id,
    waves.channel,
    waves.onset_s,
    waves.duration_s,
    waves.trough_s,
    epochs.stage,
    waves.peak_uv - waves.trough_uv as peak_to_peak_uv,
    -waves.trough_uv / nullif(waves.crossing_s - waves.trough_s, 0) as slope_uv_per_s,
    waves.trough_uv,
    epochs.epoch
from {{ measured('detected_slow_waves') }} as waves
inner join (from {{ ref('stg_scorings') }} where is_primary) as scorings using (night_id)
inner join {{ ref('int_eeg_epochs') }} as epochs
    on waves.night_id = epochs.night_id and epochs.epoch = {{ epoch_at('waves.trough_s') }}
order by all
