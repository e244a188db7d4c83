{# Whatever its config says, an own model is a table beside the marts, named after its file. #}

{% macro generate_database_name(name=none, node=none) %}{{ return('hypnodb') }}{% endmacro %}
{% macro generate_schema_name(name=none, node=none) %}{{ return('main') }}{% endmacro %}
{% macro generate_alias_name(name=none, node=none) %}{{ return(node.name) }}{% endmacro %}
{% macro duckdb__create_schema(relation) %}{% endmacro %}

{% materialization table, adapter='duckdb' %}{{ return(create_own_table()) }}{% endmaterialization %}
{% materialization view, adapter='duckdb' %}{{ return(create_own_table()) }}{% endmaterialization %}
{% materialization incremental, adapter='duckdb' %}{{ return(create_own_table()) }}{% endmaterialization %}

{% macro is_incremental() %}{{ return(false) }}{% endmacro %}

{% macro create_own_table() %}
    {% if pre_hooks or post_hooks or config.get('sql_header') %}
        {{ exceptions.raise_compiler_error('A model is one query, so it cannot have hooks or a sql_header.') }}
    {% endif %}
    {% call statement('main', auto_begin=false) -%}
        create table "{{ this.identifier }}" as {{ compiled_code }}
    {%- endcall %}
    {{ return({'relations': [this.incorporate(type='table')]}) }}
{% endmacro %}
