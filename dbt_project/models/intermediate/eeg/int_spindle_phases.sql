-- One row per spindle: its peak and, if that lies within a slow wave of its channel, the wave's phase there.
with peaks as (
    select night_id, channel, onset_s, round(onset_s + rise_s, 6) as peak_s
    from {{ measured('spindle_peaks') }}
),

placed as (
    select
        peaks.*,
        phases_rad,
        -- The wave's phases lie at even steps from its onset to its end.
        if(peak_s < waves.onset_s + waves.duration_s, (peak_s - waves.onset_s) / waves.duration_s, null)
            * (len(phases_rad) - 1) + 1 as place,
        floor(place)::integer as step
    from peaks
    asof left join {{ measured('detected_slow_waves') }} as waves
        on peaks.night_id = waves.night_id and peaks.channel = waves.channel and peaks.peak_s >= waves.onset_s
),

between_steps as (
    select *, phases_rad[step] + (place - step) * (phases_rad[step + 1] - phases_rad[step]) as phase_rad
    from placed
)

select night_id, channel, onset_s, peak_s, atan2(sin(phase_rad), cos(phase_rad)) as slow_wave_phase_rad
from between_steps
