-- One row per EEG channel, period, stage and band: the six of stage_spectra, and those that the study adds.
-- The added ones are summed from the stored spectra, over the same epochs and against the same total.
with added as (
    select night_id, band.key as band, band.value as edges
    from (
        select night_id, unnest(map_entries(bands::json::map(text, double[]))) as band
        from {{ ref('stg_night_methods') }}
    )
),

added_powers as (
    select night_id, channel, epoch, band, edges, {{ power_in_band('edges') }} as power_uv2
    from {{ measured('epoch_densities') }}
    inner join added using (night_id)
),

added_means as (
    -- Ordered, so that the last digits do not depend on threads.
    select night_id, channel, period, stage, band, avg(power_uv2 order by epoch) as power_uv2
    from (
        select added_powers.*, epochs.stage, {{ periods_of('epochs.cycle') }} as period
        from added_powers
        inner join {{ ref('int_eeg_epochs') }} as epochs using (night_id, epoch)
        where epochs.in_bed
    )
    group by all
),

powers as (
    select spectra.*, band, edges, power_uv2
    from {{ ref('stage_spectra') }} as spectra
    inner join added using (night_id)
    left join added_means using (night_id, channel, period, stage, band)
    union all
    select
        spectra.*,
        unnest({{ eeg_bands() }}),
        unnest([methods.{{ eeg_bands() | join('_band_hz, methods.') }}_band_hz]),
        unnest([{{ eeg_bands() | join('_uv2, ') }}_uv2])
    from {{ ref('stage_spectra') }} as spectra
    inner join {{ ref('stg_night_methods') }} as methods using (night_id)
)

select
    night_id,
    channel,
    period,
    stage,
    band,
    power_uv2,
    {{ share_of_power('power_uv2') }} as relative_pct,
    edges[1] as low_hz,
    edges[2] as high_hz
from powers
order by night_id, channel, period, stage, low_hz, band
