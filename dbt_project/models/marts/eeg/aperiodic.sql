-- One row per EEG channel and stage: the line through log10 power against log10 frequency of its mean spectrum in bed.
with bands as (
    select
        night_id,
        channel,
        stage,
        epoch,
        bin_hz,
        aperiodic_band_hz[2] as high_hz,
        ceil(aperiodic_band_hz[1] / bin_hz - 1e-6)::integer as first_bin,
        density[first_bin + 1 : floor(high_hz / bin_hz + 1e-6)::integer + 1] as density
    from {{ measured('epoch_densities') }}
    inner join {{ ref('int_eeg_epochs') }} using (night_id, epoch)
    inner join {{ ref('stg_night_methods') }} using (night_id)
    where in_bed and stage <> 'U'
),

-- Decimals add up the same in any order, and need no sort of millions of bins.
means as (
    select
        night_id,
        channel,
        stage,
        bin * bin_hz as frequency_hz,
        sum(try_cast(density::double as decimal(38, 20)))::double / count(*) as density
    from (
        select * exclude (density), unnest(density) as density, unnest(range(first_bin, first_bin + len(density))) as bin
        from bands
    )
    group by all
),

lines as (
    select
        night_id,
        channel,
        stage,
        {%- for name, function in {'slope': 'regr_slope', 'intercept': 'regr_intercept', 'r_squared': 'regr_r2'}.items() %}
        {{ function }}(log10(density), log10(frequency_hz) order by frequency_hz) as {{ name }},
        {%- endfor %}
    from means
    where density > 0
    group by all
    having count(*) > 2
),

judged as (
    select
        night_id,
        channel,
        stage,
        n_epochs,
        case
            when rate_hz / 2 < high_hz then format('its rate is below {:g} Hz', 2 * high_hz)
            when low_pass_hz < high_hz then format('it was recorded with a low-pass filter at {:g} Hz', low_pass_hz)
            when lines.slope is null then 'fewer than three bins of the band have power'
        end as no_slope_reason,
        lines.* exclude (night_id, channel, stage)
    from (select night_id, channel, stage, high_hz, count(*)::integer as n_epochs from bands group by all)
    inner join {{ ref('channels') }} using (night_id, channel)
    left join lines using (night_id, channel, stage)
)

select
    night_id,
    channel,
    stage,
    {%- for name in ['slope', 'intercept', 'r_squared'] %}
    if(no_slope_reason is null, {{ name }}, null) as {{ name }},
    {%- endfor %}
    n_epochs,
    no_slope_reason
from judged
order by night_id, channel, stage
