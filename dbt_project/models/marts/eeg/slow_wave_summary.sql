-- One row per channel searched for slow waves: those in bed per minute searched, and their coupling with its spindles.
with searched as (
    select night_id, channel, stage, sum(searched_s::decimal(12, 3))::double as searched_s
    from {{ measured('searched_epochs') }}
    inner join {{ ref('int_eeg_epochs') }} using (night_id, epoch)
    where detector = 'slow_waves' and in_bed and searched_s > 0
    group by all
),

{% for events in ['slow_waves', 'spindles'] %}
{{ events }}_in_bed as (
    from {{ ref(events) }}
    semi join (from {{ ref('int_eeg_epochs') }} where in_bed) using (night_id, epoch)
),
{% endfor %}

waves as (
    select
        night_id,
        channel,
        count(*) as n_slow_waves,
        avg(peak_to_peak_uv order by onset_s) as slow_wave_amplitude_uv,
        avg(duration_s order by onset_s) as slow_wave_duration_s,
        avg(slope_uv_per_s order by onset_s) as slow_wave_slope_uv_per_s
    from slow_waves_in_bed
    group by night_id, channel
),

-- Spindles gather in N2 and slow waves in N3, so each spindle's chance is that of its own stage.
chances as (
    select night_id, channel, stage, coalesce(sum(duration_s order by onset_s), 0) / any_value(searched_s) as chance
    from searched
    left join slow_waves_in_bed using (night_id, channel, stage)
    group by night_id, channel, stage
),

coupling as (
    select
        night_id,
        channel,
        count(slow_wave_phase_rad)::integer as n_coupled_spindles,
        100 * count(slow_wave_phase_rad) / count(*) as coupled_pct,
        100 * avg(chance order by onset_s) as chance_coupled_pct,
        avg(sin(slow_wave_phase_rad) order by onset_s) as y,
        avg(cos(slow_wave_phase_rad) order by onset_s) as x
    from spindles_in_bed
    inner join chances using (night_id, channel, stage)
    group by night_id, channel
),

channels as (
    select night_id, channel, nrem_s / 60 as searched_min, problem, nrem_s is not null as is_usable
    from {{ ref('int_searched_time') }}
    where detector = 'slow_waves' and period = 'night'
)

select
    channels.night_id,
    channels.channel,
    searched_min,
    if(is_usable, coalesce(n_slow_waves, 0), null)::integer as n_slow_waves,
    coalesce(n_slow_waves, 0) / searched_min as slow_waves_per_min,
    slow_wave_amplitude_uv,
    slow_wave_duration_s,
    slow_wave_slope_uv_per_s,
    n_coupled_spindles,
    coupled_pct,
    chance_coupled_pct,
    atan2(y, x) as coupling_phase_rad,
    sqrt(x ^ 2 + y ^ 2) as coupling_strength,
    negative_sharper_pct,
    if(is_usable, null, coalesce(problem, 'no N2 or N3 with live signal was searched')) as no_slow_waves_reason
from channels
{%- for part in ['waves', 'coupling', measured('wave_shapes')] %}
left join {{ part }} as part_{{ loop.index }}
    on is_usable and channels.night_id = part_{{ loop.index }}.night_id and channels.channel = part_{{ loop.index }}.channel
{%- endfor %}
order by all
