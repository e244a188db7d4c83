-- One row per night with beats and period around sleep onset (Nano et al., figure 1): the means of the windows
-- that fit inside the period and are wholly wake (before onset) or wholly sleep (after it). Times count in epochs.
with periods as (
    select
        onsets.*,
        kinds.*,
        case kinds.period
            when 'first_in_bed' then first_in_bed
            when 'before_onset' then onset_epoch - period_epochs
            when 'after_onset' then onset_epoch
        end as opens_at
    from {{ ref('int_hrv_onsets') }} as onsets
    cross join (values (1, 'first_in_bed', false), (2, 'before_onset', false), (3, 'after_onset', true))
        as kinds (position, period, is_sleep)
),

unbroken as (
    select scoring_key, first_epoch, end_epoch, false as is_sleep
    from {{ ref('int_in_bed_runs') }}
    where stage = 'W'
    union all
    select scoring_key, first_epoch, end_epoch, true as is_sleep
    from {{ ref('int_sleep_fragments') }}
),

-- Where a window's centre may lie, for it to be inside both the period and one unbroken stretch.
centres as (
    select
        night_id,
        period,
        round(greatest(first_epoch, opens_at) + window_epochs / 2, 6) as earliest,
        round(least(end_epoch, opens_at + period_epochs) - window_epochs / 2, 6) as latest
    from periods
    inner join unbroken using (scoring_key, is_sleep)
    where opens_at is not null and earliest <= latest
),

means as (
    select
        night_id,
        period,
        count(*)::integer as n_windows,
        {{ hrv_means() }}
    from {{ ref('epoch_hrv') }}
    inner join centres using (night_id)
    where epoch + 0.5 between earliest and latest and heart_rate_bpm is not null
    group by night_id, period
)

select
    night_id,
    period,
    coalesce(means.n_windows, 0) as n_windows,
    means.* exclude (night_id, period, n_windows),
    periods.onset_latency_min,
    periods.exclusion_reason is null as is_included,
    periods.exclusion_reason
from periods
left join means using (night_id, period)
order by night_id, periods.position
