{# The user's own columns of `relation`, each after a comma. One named like a column of ours ends in _as_given. #}
{% macro other_columns(relation, alias) %}
    {%- if execute -%}
        {%- set names = run_query('select column_name from (describe ' ~ relation ~ ')').columns[0].values() -%}
        {%- for name in names if name.startswith('other:') -%}
            {%- set bare = name[6:] %},
    {{ alias }}."{{ name }}" as "{{ bare ~ '_as_given' if bare in model.columns else bare }}"
        {%- endfor -%}
    {%- endif -%}
{% endmacro %}
