{# A table that a measure declares under `gives`, with `night_id` added. #}
{% macro measured(name) -%}
    "memory"."raw"."{{ name }}"
{%- endmacro %}

{# A lake table, for a mart that is a view. The views in memory are gone once it is published. #}
{% macro lake(name) -%}
    lake_{{ name }}()
{%- endmacro %}

{# Another mart, for a mart that is a view: without the database's name, the file can be renamed. #}
{% macro published(relation) %}
    {%- if relation is string %}{{ relation }}{% else %}{{ relation.include(database=false) }}{% endif -%}
{% endmacro %}
