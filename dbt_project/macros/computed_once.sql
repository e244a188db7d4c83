{#
    For a model whose SQL function is too slow to run on every build. `inputs` is a relation with an
    `input_key` that is a hash of everything the result rests on. The caller's query gets the rows that
    have no result yet and returns `input_key` with its results:

        {{ config(post_hook="{{ keep_results() }}") }}
        {% call(pending) computed_once(ref('int_inputs')) %}
            select input_key, slow_function(x) as y from {{ pending }}
        {% endcall %}

    Results are kept in the lake, and dropped when the model or any numerics change.
#}
{% macro computed_once(inputs) %}
    {%- set file = results_file() -%}
    {%- if execute and run_query('from glob(' ~ file.pattern ~ ')').rows -%}
        {%- set kept = 'read_parquet(' ~ file.pattern ~ ', hive_partitioning = false)' -%}
        select * from ({{ caller('(from ' ~ inputs ~ ' anti join ' ~ kept ~ ' using (input_key))') }})
        union all by name
        select * from {{ kept }} semi join {{ inputs }} using (input_key)
    {%- else -%}
        select * from ({{ caller(inputs) }})
    {%- endif -%}
{% endmacro %}

{% macro keep_results() %}
    copy {{ this }} to ({{ results_file().path }}) (format parquet, use_tmp_file true)
{% endmacro %}

{% macro results_file() %}
    {%- set version = local_md5(model.raw_code) -%}
    {%- set path = "getvariable('results_file_start') || '" ~ model.name ~ '-' ~ version[:8] ~ ".parquet'" -%}
    {{ return({'path': path, 'pattern': "regexp_replace(" ~ path ~ ", '([\\[*?])', '[\\1]', 'g')"}) }}
{% endmacro %}
