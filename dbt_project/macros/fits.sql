{# Whether `name` is `pattern`, or matches its stars, in any letter case. Everything fits no pattern. #}
{% macro fits(name, pattern) -%}
    ({{ pattern }} is null or lower({{ name }}) = lower({{ pattern }}) or lower({{ name }}) glob lower({{ pattern }}))
{%- endmacro %}
