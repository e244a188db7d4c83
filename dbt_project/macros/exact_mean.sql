{# The mean of values under 1,000. Decimals add up exactly, so it does not depend on the order of the rows. #}
{% macro exact_mean(value) -%}
    avg(({{ value }})::decimal(18, 15))
{%- endmacro %}
