-- One row per A phase that begins in NREM sleep, and per B phase of a CAP sequence (Terzano et al. 2001).
with runs as (
    select
        *,
        min(onset_s) filter (stage in ('W', 'R')) over (
            partition by night_id order by onset_s desc rows unbounded preceding
        ) as next_wake_or_rem_s
    from {{ ref('int_cap_stage_runs') }}
),

marks as (
    select
        night_id,
        kind[-1]::integer as subtype,
        onset_s::decimal(18, 6) as start_s,
        (onset_s + greatest(duration_s, 0))::decimal(18, 6) as stop_s
    from {{ ref('events') }}
    where kind in ('cap_a1', 'cap_a2', 'cap_a3')
),

in_nrem as (
    select
        marks.*,
        runs.next_wake_or_rem_s,
        -- Of two that begin together, the longer is the first, and then the lower subtype.
        row_number() over by_time as position,
        coalesce(start_s - max(stop_s) over before >= methods.cap_merge_s, true) as is_apart
    from marks
    asof join runs on marks.night_id = runs.night_id and marks.start_s >= runs.onset_s
    inner join {{ ref('stg_night_methods') }} as methods on marks.night_id = methods.night_id
    where runs.state = 'NREM' and start_s < runs.end_s
    window
        by_time as (partition by marks.night_id order by start_s, stop_s desc, subtype),
        before as (by_time rows between unbounded preceding and 1 preceding)
),

a_phases as (
    select
        night_id,
        arg_min(subtype, position) as subtype,
        min(start_s) as start_s,
        max(stop_s) as stop_s,
        min(next_wake_or_rem_s) as next_wake_or_rem_s
    from (select *, sum(is_apart::integer) over (partition by night_id order by position) as merged from in_nrem)
    group by night_id, merged
),

cycles as (
    select
        a_phases.*,
        methods.cap_sequence_cycles,
        lead(start_s) over (partition by night_id order by start_s, stop_s) as next_a_s,
        coalesce(
            stop_s - start_s between methods.cap_a_phase_s[1] and methods.cap_a_phase_s[2]
                and next_a_s - stop_s <= methods.cap_longest_b_s
                and coalesce(next_a_s <= next_wake_or_rem_s, next_a_s is not null),
            false
        ) as is_cycle
    from a_phases
    inner join {{ ref('stg_night_methods') }} as methods using (night_id)
),

-- Each A phase that opens no cycle ends a chain of cycles.
chains as (
    select *, countif(not is_cycle) over (partition by night_id order by start_s, stop_s) as chain
    from cycles
),

in_sequences as (
    select *, is_cycle and countif(is_cycle) over (partition by night_id, chain) >= cap_sequence_cycles as is_cap
    from chains
),

numbered as (
    select *, if(is_cap, dense_rank() over (partition by night_id, is_cap order by chain), null) as sequence
    from in_sequences
),

phases as (
    select night_id, 'A' as phase, subtype, start_s, stop_s, sequence from numbered
    union all
    select night_id, 'B', subtype, stop_s, next_a_s, sequence from numbered where is_cap
)

select
    phases.night_id,
    phase,
    subtype,
    start_s::double as onset_s,
    (stop_s - start_s)::double as duration_s,
    runs.stage,
    sequence::integer as sequence
from phases
asof join runs on phases.night_id = runs.night_id and phases.start_s >= runs.onset_s
order by phases.night_id, start_s, phase
