{# Minutes on the wall clock from one time of day, in seconds, to the next time that it shows another. #}
{% macro wall_min(from_clock, to_clock) -%}
    (({{ to_clock }} - {{ from_clock }} + 86400) % 86400 / 60)
{%- endmacro %}

{# The minutes that pass while the wall clock moves on from a local timestamp: on two nights a year, not the same. #}
{% macro elapsed_min(starts_at, minutes, zone) -%}
    coalesce((
        epoch(timezone({{ zone }}, {{ starts_at }} + to_seconds({{ minutes }} * 60)))
        - epoch(timezone({{ zone }}, {{ starts_at }}))
    ) / 60, {{ minutes }})
{%- endmacro %}

{% macro clock_time(clock_s) -%}
    (time '00:00' + to_seconds({{ clock_s }}))
{%- endmacro %}

{# For a message: "3, 4, 9 and 12 more", from a sorted list. #}
{% macro first_few(items) -%}
    (
        array_to_string({{ items }}[:8], ', ')
        || if(len({{ items }}) > 8, ' and ' || (len({{ items }}) - 8) || ' more', '')
    )
{%- endmacro %}
