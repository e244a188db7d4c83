-- One row per period of a night with EEG or scored arousals (Hermans, chapter 2).
-- Spindles are the central channel's if it was searched, else the first channel's that has a density.
with nights as (
    select night_id from {{ ref('channels') }} where kind = 'eeg'
    union
    select night_id from {{ ref('int_arousal_indices') }}
),

spindles as (
    select summary.*
    from {{ ref('spindle_summary') }} as summary
    inner join {{ ref('channels') }} as channels using (night_id, channel)
    qualify row_number() over (
        partition by night_id, period
        order by channels.role is distinct from 'central_eeg', summary.n_spindles is null, channel
    ) = 1
)

select
    night_id,
    period,
    slow_spindles_per_min,
    fast_spindles_per_min,
    nrem_arousals_per_h,
    rem_arousals_per_h,
    spindles_per_min,
    spindle_amplitude_uv,
    spindle_duration_s,
    spindle_frequency_hz,
    arousals_per_h,
    spindles.channel as spindle_channel,
    arousal_source,
    if(spindles.channel is null, 'no EEG channel that spindle_channels names', no_spindles_reason)
        as no_spindles_reason,
    if(arousal_source is null, 'no scored arousals and no central EEG', no_arousals_reason) as no_arousals_reason
from nights
cross join (values ('night'), ('first_cycle')) as periods (period)
left join spindles using (night_id, period)
left join {{ ref('int_arousal_indices') }} using (night_id, period)
order by night_id, period
