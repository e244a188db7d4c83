-- One row per run of seconds in which a night's four CAP series keep their values (Chouvarda et al.).
-- The series go from the first to the last sleep epoch. A second has the value at its midpoint.
with sleep_period as (
    select night_id, min(onset_s) as asleep_s, ceil(max(end_s) - min(onset_s) - 0.5)::integer as end_second
    from {{ ref('int_cap_stage_runs') }}
    where is_sleep
    group by night_id
),

cap as (
    select
        night_id,
        ceil(onset_s - asleep_s - 0.5)::integer as first_second,
        ceil(end_s - asleep_s - 0.5)::integer as stop_second,
        if(phase = 'A', subtype, -subtype) as taba
    from {{ ref('int_cap_time') }}
    inner join sleep_period using (night_id)
    where stop_second > first_second
),

-- The series start at 0 and return to it after each piece, unless another begins just then.
steps as (
    select night_id, first_second, coalesce(max(taba), 0) as taba
    from (
        select night_id, first_second, taba from cap
        union all
        select night_id, stop_second, null from cap
        union all
        select night_id, 0, null from sleep_period
    )
    group by night_id, first_second
),

changes as (
    select night_id, first_second, taba, asleep_s, end_second
    from steps
    inner join sleep_period using (night_id)
    where first_second < end_second
    qualify taba is distinct from lag(taba) over (partition by night_id order by first_second)
)

select
    night_id,
    first_second,
    (asleep_s + first_second)::double as onset_s,
    lead(first_second, 1, end_second) over (partition by night_id order by first_second) - first_second as n_seconds,
    {%- for subtype in [1, 2, 3] %}
    if(abs(taba) = {{ subtype }}, sign(taba), 0)::tinyint as tab{{ subtype }},
    {%- endfor %}
    taba::tinyint as taba
from changes
order by night_id, first_second
