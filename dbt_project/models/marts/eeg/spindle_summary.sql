-- One row per channel searched for spindles and period: the spindles of N2 in bed, per minute of N2 that was searched.
with in_periods as (
    select spindles.*, {{ periods_of('epochs.cycle') }} as period
    from {{ ref('spindles') }} as spindles
    inner join {{ ref('int_eeg_epochs') }} as epochs using (night_id, epoch)
    where epochs.in_bed and epochs.stage = 'N2'
),

searched as (
    select night_id, channel, period, n2_s / 60 as searched_n2_min, problem
    from {{ ref('int_searched_time') }}
    where detector = 'spindles'
),

totals as (
    select
        night_id,
        channel,
        period,
        count(onset_s)::integer as n_spindles,
        count(*) filter (is_slow) as n_slow,
        avg(amplitude_uv order by onset_s) as spindle_amplitude_uv,
        avg(duration_s order by onset_s) as spindle_duration_s,
        avg(frequency_hz order by onset_s) as spindle_frequency_hz
    from searched
    left join in_periods using (night_id, channel, period)
    where searched_n2_min > 0
    group by all
)

select
    night_id,
    channel,
    period,
    searched_n2_min,
    n_spindles,
    n_slow / searched_n2_min as slow_spindles_per_min,
    (n_spindles - n_slow) / searched_n2_min as fast_spindles_per_min,
    n_spindles / searched_n2_min as spindles_per_min,
    spindle_amplitude_uv,
    spindle_duration_s,
    spindle_frequency_hz,
    if(n_spindles is null, coalesce(problem, 'no N2 with live signal was searched'), null) as no_spindles_reason
from searched
left join totals using (night_id, channel, period)
order by night_id, channel, period
