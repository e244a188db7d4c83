-- One row per night that was scored for CAP. Rates are percent of NREM time (Chouvarda et al.).
with counts as (
    select night_id, max(sequence) as n_sequences, countif(phase = 'B') as n_cycles
    from {{ ref('cap_phases') }}
    group by night_id
)

select
    night_id,
    part_min as nrem_min,
    cap_time_min,
    cap_rate_pct,
    coalesce(n_sequences, 0)::integer as n_sequences,
    coalesce(n_cycles, 0)::integer as n_cycles,
    a1_pct,
    a2_pct,
    a3_pct,
    b1_pct,
    b2_pct,
    b3_pct,
    linkage.cross_magnitude as cap_cross_magnitude,
    linkage.cross_phase_rad as cap_cross_phase_rad,
    linkage.phase_consistency as cap_phase_consistency,
    linkage.coherence as cap_mean_coherence
from {{ ref('int_cap_rates') }}
left join counts using (night_id)
left join {{ measured('cap_transforms') }} using (night_id)
where part = 'NREM'
order by night_id
