{# A lake table, for a mart that is a view. Its source is a view in memory, which is gone once published. #}
{% macro lake(name) %}
    {%- do source('raw', name) -%}
    lake_{{ name }}()
{%- endmacro %}

{# Another mart, for a mart that is a view: without the database's name, the file can be renamed. #}
{% macro published(relation) %}
    {%- if relation is string %}{{ relation }}{% else %}{{ relation.include(database=false) }}{% endif -%}
{% endmacro %}
