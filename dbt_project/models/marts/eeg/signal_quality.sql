-- One row per EEG, EOG, EMG and ECG channel, over the epochs in bed, or over all where none in bed is recorded.
with judged as (
    select quality.*, methods.mains_noise_ratio
    from {{ measured('epoch_quality') }} as quality
    inner join {{ ref('stg_night_methods') }} as methods using (night_id)
    left join {{ ref('int_eeg_epochs') }} as epochs using (night_id, epoch)
    qualify epochs.in_bed or bool_or(epochs.in_bed) over (partition by night_id, channel) is not true
),

totals as (
    select
        night_id,
        channel,
        sum(n_windows)::integer as n_windows,
        {%- for fault in ['flat', 'clipped', 'high_amplitude', 'muscle', 'clean'] %}
        100 * sum(n_{{ fault }}) / nullif(sum(n_windows), 0) as {{ fault }}_pct,
        {%- endfor %}
        median(rms_uv) as typical_rms_uv,
        min(mains_hz) as mains_hz,
        median(mains_uv2) as mains_uv2,
        median(mains_ratio) as mains_ratio,
        100 * avg((mains_ratio > mains_noise_ratio)::integer) as mains_pct,
        min(problem) as problem
    from judged
    group by night_id, channel
)

select
    night_id,
    channel,
    n_windows,
    flat_pct,
    clipped_pct,
    high_amplitude_pct,
    muscle_pct,
    clean_pct,
    typical_rms_uv,
    mains_hz,
    mains_uv2,
    mains_ratio,
    mains_pct,
    likeness.most_alike_channel,
    likeness.correlation as most_alike_correlation,
    if(clean_pct is null, coalesce(channels.problem, totals.problem, 'too little of it is recorded'), null)
        as not_analysed_reason
from {{ ref('channels') }} as channels
left join totals using (night_id, channel)
left join {{ measured('channel_likeness') }} as likeness using (night_id, channel)
where channels.kind in ('eeg', 'eog', 'emg', 'ecg')
order by night_id, channel
