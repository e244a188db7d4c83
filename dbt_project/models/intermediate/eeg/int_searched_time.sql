-- One row per detector, channel and period: the time in bed that it searched, and why none counts, if so.
with searched as (
    select night_id, detector, channel, stage, searched_s, {{ periods_of('cycle') }} as period
    from {{ measured('searched_epochs') }}
    inner join {{ ref('int_eeg_epochs') }} using (night_id, epoch)
    where in_bed
),

totals as (
    -- Decimals add up the same in any order.
    select
        night_id,
        detector,
        channel,
        period,
        sum(searched_s::decimal(12, 3)) filter (stage = 'N2')::double as n2_s,
        sum(searched_s::decimal(12, 3)) filter (stage in ('N1', 'N2', 'N3', 'N12', 'N'))::double as nrem_s,
        sum(searched_s::decimal(12, 3)) filter (stage = 'R')::double as rem_s
    from searched
    group by all
),

channels as (
    select
        night_id,
        detector,
        channel,
        case
            when problem is not null then problem
            when detector in ('spindles', 'slow_waves') and not tells_all_stages then 'the scoring does not tell N1 from N2'
            when not tells_rem then 'the scoring does not tell REM from NREM'
            when flat_pct = 100 then 'the channel is flat'
            when clean_pct < least_clean_signal_pct then 'too little of the channel is clean'
        end as problem
    from (
        select night_id, detector, channel, min(problem) as problem
        from {{ measured('searched_epochs') }}
        group by all
    )
    inner join {{ ref('signal_quality') }} using (night_id, channel)
    inner join {{ ref('stg_night_methods') }} using (night_id)
    left join (from {{ ref('int_stage_detail') }} where is_primary) using (night_id)
)

select
    night_id,
    detector,
    channel,
    period,
    {%- for time in ['n2_s', 'nrem_s', 'rem_s'] %}
    if(problem is null, nullif({{ time }}, 0), null) as {{ time }},
    {%- endfor %}
    problem
from channels
cross join (values ('night'), ('first_cycle')) as periods (period)
left join totals using (night_id, detector, channel, period)
