-- One row per night with CAP series: its Poincaré, wavelet and cross-wavelet values.
{{ config(post_hook="{{ keep_results() }}") }}

{% call(pending) computed_once(ref('int_cap_inputs')) %}
    select input_key, night_id, cap_transforms(runs, settings) as found
    from {{ pending }} as inputs
{% endcall %}
