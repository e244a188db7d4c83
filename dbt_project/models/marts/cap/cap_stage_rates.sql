-- One row per night that was scored for CAP and NREM stage. S3 and S4 are the two parts of N3.
select
    night_id,
    part as stage,
    part in ('S3', 'S4') as is_part_of_n3,
    part_min as stage_min,
    cap_time_min,
    cap_rate_pct,
    a1_pct,
    a2_pct,
    a3_pct,
    b1_pct,
    b2_pct,
    b3_pct
from {{ ref('int_cap_rates') }}
where part <> 'NREM'
order by night_id, stage
