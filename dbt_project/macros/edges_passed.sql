{# How many of a list's three edges a value lies beyond: 0 to 3, or NULL without the value. #}
{% macro edges_passed(value, comparison, edges) -%}
    ({% for index in [1, 2, 3] %}
        ({{ value }} {{ comparison }} {{ edges }}[{{ index }}])::integer{{ ' + ' if not loop.last }}
    {%- endfor %})
{%- endmacro %}
