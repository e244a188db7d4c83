{# For a list of intervals between beats, the list of whether each is kept (Nano et al.). #}
{% macro is_kept_intervals(rr_s, limits) -%}
    list_transform(
        list_zip({{ rr_s }}, list_prepend(null, {{ rr_s }}), true),
        lambda this_and_last: coalesce(
            this_and_last[1] between {{ limits }}.shortest_rr_s and {{ limits }}.longest_rr_s
            and this_and_last[1] >= {{ limits }}.least_rr_ratio * coalesce(this_and_last[2], 0) - 1e-9,
            false
        )
    )
{%- endmacro %}

{# The mean of each measure of `epoch_hrv`. Adding in the epochs' order gives the same last digit in every build. #}
{% macro hrv_means() -%}
    {%- for name in [
        'heart_rate_bpm', 'sdnn_ms', 'rmssd_ms', 'vlf_ms2', 'lf_ms2', 'hf_ms2', 'total_ms2', 'lf_nu_pct', 'hf_nu_pct',
        'log_lf_nu', 'log_hf_nu', 'lf_hf_ratio', 'hf_peak_hz', 'breathing_hz'
    ] -%}
        avg({{ name }} order by epoch) as {{ name }}{{ ',\n    ' if not loop.last }}
    {%- endfor -%}
{%- endmacro %}
