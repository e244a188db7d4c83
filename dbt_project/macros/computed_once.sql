{#
    For an intermediate model whose SQL function is too slow to run on every build. `inputs` is a relation with
    a unique `input_key`: a hash of everything that the result rests on, and of any column that it passes on.
    The caller's query gets the rows that have no result yet, and returns `input_key` with any number of results:

        {{ config(post_hook="{{ keep_results() }}") }}
        {% call(pending) computed_once(ref('int_inputs')) %}
            select input_key, slow_function(x) as y from {{ pending }} as inputs
        {% endcall %}

    Results are kept in the lake. They are dropped when any numerics change, or the query with its macros
    expanded, whose hash is the model's last column, `query_version`.
#}
{% macro computed_once(inputs) %}
    {%- set version = "'" ~ local_md5(caller('pending')) ~ "'" -%}
    {%- set kept = 'read_parquet(' ~ results_pattern() ~ ', hive_partitioning = false)' -%}
    {%- if execute
        and run_query('from glob(' ~ results_pattern() ~ ')').rows
        and run_query('select 1 from ' ~ kept ~ ' where query_version = ' ~ version ~ ' limit 1').rows -%}
        select *, {{ version }} as query_version
        from ({{ caller('(from ' ~ inputs ~ ' anti join ' ~ kept ~ ' using (input_key))') }})
        union all by name
        select * from {{ kept }} semi join {{ inputs }} using (input_key)
    {%- else -%}
        select *, {{ version }} as query_version from ({{ caller(inputs) }})
    {%- endif -%}
{% endmacro %}

{% macro keep_results() %}
    copy {{ this }} to ({{ results_path() }}) (format parquet, use_tmp_file true)
{% endmacro %}

{% macro results_path() -%}
    coalesce(getvariable('results_file_start'), '') || '{{ model.name }}.parquet'
{%- endmacro %}

{# The brackets keep a star or bracket in the folder's name from being read as a pattern. #}
{% macro results_pattern() -%}
    regexp_replace({{ results_path() }}, '([\[*?])', '[\1]', 'g')
{%- endmacro %}
