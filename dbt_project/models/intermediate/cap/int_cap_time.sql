-- One row per piece of CAP time: a phase of a sequence, cut where the stage changes, within NREM sleep.
with phases as (
    select night_id, phase, subtype, onset_s::decimal(18, 6) as onset_s, (onset_s + duration_s)::decimal(18, 6) as end_s
    from {{ ref('cap_phases') }}
    where sequence is not null
)

select
    night_id,
    phase,
    subtype,
    stage,
    substage,
    greatest(phases.onset_s, runs.onset_s) as onset_s,
    least(phases.end_s, runs.end_s) as end_s
from phases
inner join {{ ref('int_cap_stage_runs') }} as runs using (night_id)
where runs.state = 'NREM' and runs.onset_s < phases.end_s and runs.end_s > phases.onset_s
