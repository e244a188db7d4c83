{# An id that the same values give in every build. #}
{% macro short_id(columns) -%}
    left(md5(to_json(row({{ columns }}))), 16)
{%- endmacro %}
