{# How much of the span from `first` to `last` lies between `low` and `high`. #}
{% macro overlap(first, last, low, high) -%}
    greatest(least({{ last }}, {{ high }}) - greatest({{ first }}, {{ low }}), 0)
{%- endmacro %}
