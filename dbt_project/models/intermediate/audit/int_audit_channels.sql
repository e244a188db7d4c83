-- One row per EEG, EOG, EMG and ECG channel.
with judged as (
    select quality.*, channels.kind
    from {{ ref('signal_quality') }} as quality
    inner join {{ ref('channels') }} as channels using (night_id, channel)
)

select
    nights.study,
    own.night_id,
    nights.recording_file as file,
    own.channel as part,
    own.flat_pct,
    own.clipped_pct,
    own.mains_hz,
    -- A clean channel's spectrum is so low at 50 Hz that even a harmless trace of hum stands out from it.
    if(own.mains_uv2 < 1, 0, own.mains_pct) as mains_pct,
    if(own.kind in ('eeg', 'eog'), own.typical_rms_uv, null) as eeg_rms_uv,
    if(own.kind = 'emg', own.typical_rms_uv, null) as emg_rms_uv,
    if(own.kind = 'ecg', own.typical_rms_uv, null) as ecg_rms_uv,
    own.most_alike_channel,
    case
        -- A pair is judged once, and leads of one heart are alike by nature.
        when other.most_alike_channel = own.channel and other.channel < own.channel then null
        when own.kind = 'ecg' and other.kind = 'ecg' then null
        else abs(own.most_alike_correlation)
    end as likeness,
    round(shapes.negative_sharper_pct) as negative_sharper_pct,
    -- Between two scalp electrodes either sign is right. A short or symmetric signal says nothing.
    case when regexp_matches(own.channel, '(?i)^[a-z]{1,3}(z|\d+)(-(m[12]|m12|m1m2|a[12]|a1a2|lm|le|ref|avg))?$')
        then not (shapes.negative_sharper_pct < 46 and shapes.polarity_z < -3)
    end as is_upright
from judged as own
inner join {{ ref('nights') }} as nights using (night_id)
left join {{ measured('wave_shapes') }} as shapes using (night_id, channel)
left join judged as other on own.night_id = other.night_id and own.most_alike_channel = other.channel
order by own.night_id, part
