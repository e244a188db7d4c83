{# A build starts from an empty database, so dbt's swapping of old and new relations is time spent on nothing. #}

{% materialization table, adapter='duckdb' %}
    {{ return(create_afresh('table')) }}
{% endmaterialization %}

{% materialization view, adapter='duckdb' %}
    {{ return(create_afresh('view')) }}
{% endmaterialization %}

{# A query with arguments: config(materialized='table_macro', meta={'parameters': 'night, width := 5'}).
   It outlives the build, so it reads only marts, through `published`. #}
{% materialization table_macro, adapter='duckdb' %}
    {% call statement('main', auto_begin=false) -%}
        create or replace macro {{ this }}({{ model.config.meta.parameters }}) as table {{ compiled_code }}
    {%- endcall %}
    {{ return({'relations': []}) }}
{% endmaterialization %}

{% macro create_afresh(kind) %}
    {% set relation = this.incorporate(type=kind) %}
    {% call statement('main', auto_begin=false) -%}
        create or replace {{ kind }} {{ relation }} as {{ compiled_code }}
    {%- endcall %}
    {% for hook in post_hooks %}
        {% call statement(auto_begin=false) %}{{ render(hook['sql']) }}{% endcall %}
    {% endfor %}
    {{ return({'relations': [relation]}) }}
{% endmacro %}
