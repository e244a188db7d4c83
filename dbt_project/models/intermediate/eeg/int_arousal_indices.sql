-- One row per period of a night whose arousals were scored or looked for. Scored arousals are counted over all its
-- sleep in bed, detected ones over the sleep that was searched.
with scored_nights as (
    select distinct night_id from {{ ref('arousals') }} where source = 'scored'
),

sleep as (
    select night_id, epoch, stage = 'R' as is_rem, duration_s, {{ periods_of('cycle') }} as period
    from {{ ref('epochs') }}
    semi join (select distinct night_id from {{ ref('arousals') }}) using (night_id)
    where in_bed and stage in ('N1', 'N2', 'N3', 'R')
),

counts as (
    select night_id, period, count(*) filter (not is_rem) as n_nrem, count(*) filter (is_rem) as n_rem
    from sleep
    inner join {{ ref('arousals') }} using (night_id, epoch)
    group by all
),

scored_sleep as (
    select
        night_id,
        period,
        nullif(count(*) filter (not is_rem), 0) * min(duration_s) as nrem_s,
        nullif(count(*) filter (is_rem), 0) * min(duration_s) as rem_s
    from sleep
    group by night_id, period
),

times as (
    select night_id, period, 'scored' as source, nrem_s, rem_s, null as problem
    from scored_nights
    cross join (values ('night'), ('first_cycle')) as periods (period)
    left join scored_sleep using (night_id, period)
    union all
    select night_id, period, 'detected' as source, nrem_s, rem_s, problem
    from {{ ref('int_searched_time') }}
    anti join scored_nights using (night_id)
    where detector = 'arousals'
)

select
    night_id,
    period,
    3600 * coalesce(n_nrem, 0) / nrem_s as nrem_arousals_per_h,
    3600 * coalesce(n_rem, 0) / rem_s as rem_arousals_per_h,
    3600 * coalesce(n_nrem + n_rem, 0) / coalesce(nrem_s + rem_s, nrem_s, rem_s) as arousals_per_h,
    source as arousal_source,
    case
        when problem is not null then problem
        when nrem_s is null and rem_s is null then 'no sleep to count them in'
        when nrem_s is null then 'no NREM to count them in'
        when rem_s is null and source = 'scored' then 'no REM to count them in'
        when rem_s is null then 'no REM with live EEG and chin EMG'
    end as no_arousals_reason
from times
left join counts using (night_id, period)
