{#
    Where the measures of night_features come from. Every number and flag of `model` is taken, unless `only` or
    `skip` says otherwise.

    by      The model's key besides night_id. Each value maps to its word in the name; other values are left out.
    name    The feature's name, from those words and {column}. The default is the column's own.
    join    A further table that `by` needs.
    absent_is_zero   A row that is missing counts as 0 where the first column of `by` occurs in the night.
#}
{% macro feature_sources() %}
{% set sources %}
- model: night_summary
- model: int_night_rollups
- model: cycles
  by: {cycle: {1: first_cycle}}
  name: "{cycle}_{column}"
  skip: [onset_s, nrem_onset_s, rem_onset_s]
- model: stage_transitions
  by:
    from_stage: &stages {W: wake, N1: n1, N2: n2, N3: n3, R: rem}
    to_stage: *stages
  name: "{from_stage}_to_{to_stage}_{column}"
  only: [probability]
  absent_is_zero: true
- model: bout_survival
  by: {state: &states {NREM: nrem, REM: rem, WAKE: wake}}
  name: "{state}_{column}"
- model: bout_survival_n1_as_wake
  by: {state: {NREM: nrem, WAKE: wake}}
  name: "n1_as_wake_{state}_{column}"
{% endset %}
{{ return(fromyaml(sources)) }}
{% endmacro %}

{# One slice of a source for each combination of the values in `by`: its name's pattern, and its [column, value]s. #}
{% macro feature_slices(source) %}
    {%- set found = namespace(slices=[{'name': source.get('name', '{column}'), 'values': []}]) -%}
    {%- for column, words in source.get('by', {}).items() -%}
        {%- set finer = [] -%}
        {%- for slice in found.slices -%}
            {%- for value, word in words.items() -%}
                {%- do finer.append({
                    'name': slice['name'].replace('{' ~ column ~ '}', word),
                    'values': slice['values'] + [[column, value | string]],
                }) -%}
            {%- endfor -%}
        {%- endfor -%}
        {%- set found.slices = finer -%}
    {%- endfor -%}
    {{ return(found.slices) }}
{% endmacro %}

{# The rows of int_feature_columns for one table that meet a condition, in the table's order. #}
{% macro feature_columns(table_name, condition='true') %}
    {%- set query -%}
        from {{ ref('int_feature_columns') }}
        where table_name = '{{ table_name }}' and {{ condition }}
        order by place
    {%- endset -%}
    {{ return(run_query(query).rows if execute else []) }}
{% endmacro %}
