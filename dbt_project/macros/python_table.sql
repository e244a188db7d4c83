{# dbt runs a Python model only from the materialization itself, and not from a macro that it calls. #}
{% materialization python_table, adapter='duckdb', supported_languages=['python'] %}
    {% set relation = this.incorporate(type='table') %}
    {% do run_query('drop table if exists ' ~ relation) %}
    {% call statement('main', language='python', auto_begin=false) -%}
{{ create_table_as(false, relation, compiled_code, 'python') }}
    {%- endcall %}
    {{ return({'relations': [relation]}) }}
{% endmaterialization %}
