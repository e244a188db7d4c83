-- One row per column that night_features or subject_features takes from another table: its name, the SQL that
-- computes it, and where it comes from. Both models and their entries in the dictionary are written from it.
{% set spelled_out = ['night_id', 'study', 'night', 'subject_id', 'subject', 'group_name', 'age', 'sex', 'bmi'] %}
{% set counts = ['n_errors', 'n_warnings', 'duplicate_of', 'n_nights', 'n_conditions', 'n_duplicate_nights'] %}

with slices (source, slice, source_table, pattern, keys, key_values, only_these, skipped, absent_is_zero) as (
    values
    {%- for source in feature_sources() %}
    {%- set number = loop.index0 %}
    {%- for slice in feature_slices(source) %}
        (
            {{ number }}, {{ loop.index }}, '{{ ref(source['model']).identifier }}', '{{ slice['name'] }}',
            {{ slice['values'] | map('first') | list }}::text[], {{ slice['values'] | map('last') | list }}::text[],
            {{ source.get('only', []) }}::text[], {{ source.get('skip', []) }}::text[],
            {{ source.get('absent_is_zero', false) }}
        ),
    {%- endfor %}
    {%- endfor %}
),

existing as (
    select
        table_name as source_table,
        column_name as source_column,
        column_index,
        data_type,
        numeric_precision is not null as is_number
    from duckdb_columns()
    where schema_name = 'main' and not internal
),

sliced as (
    select *, list_transform(keys, lambda name, i: format('{} = ''{}''', name, key_values[i])) as tests
    from slices
    inner join existing using (source_table)
    where if(only_these = [], is_number or data_type = 'BOOLEAN', source_column in only_these)
        and not list_contains(keys || skipped, source_column)
),

per_night as (
    select
        replace(pattern, '{column}', source_column) as column_name,
        -- A flag, a label or a place on the night's time axis is nothing to average.
        if(is_number and not regexp_matches(source_column, '(onset|end)_s$'), 'measure', 'attribute') as role,
        nullif(array_to_string(tests, ' and '), '') as source_rows,
        -- With hundreds of aggregates, `case` is many times faster than `filter`.
        if(keys = [], source_column, format(
            'max(case when {} then {} {}end)',
            source_rows, source_column, if(absent_is_zero, format('when {} then 0 ', tests[1]), '')
        )) as expression,
        [2, source, slice, column_index] as place,
        source, source_table, source_column, is_number
    from sliced
),

taken_names as (
    select unnest([column_name, 'mean_' || column_name, 'sd_' || column_name]) as name from per_night
    union all
    select unnest({{ spelled_out + counts }})
),

given as (
    select
        source_column || case
            when source_table = 'subjects' and source_column in (
                select source_column from existing where source_table = 'nights'
            ) then '_of_subject'
            when source_column in (from taken_names) then '_as_given'
            else ''
        end as column_name,
        'attribute' as role,
        format('{}."{}"', source_table, replace(source_column, '"', '""')) as expression,
        [if(source_table = 'nights', 0, 1), column_index] as place,
        source_table, source_column, is_number
    from existing
    where source_table = '{{ ref('nights').identifier }}'
        and source_column not in ('night_id', 'study', 'night', 'subject_id', 'age_at_night')
        or source_table = '{{ ref('subjects').identifier }}'
        and source_column not in ('subject_id', 'study', 'subject', 'group_name', 'age', 'sex', 'bmi')
),

statistics (rank, prefix, plain, circular, preface) as (
    values
        (1, 'mean_', 'avg({0})', 'atan2(avg(sin({0})), avg(cos({0})))', 'Mean over the person''s nights.'),
        (
            2, 'sd_', 'stddev_samp({0})',
            'if(count({0}) > 1, sqrt(abs(ln(nullif(avg(sin({0})) ^ 2 + avg(cos({0})) ^ 2, 0)))), null)',
            'Standard deviation between the person''s nights; NULL with fewer than two.'
        )
),

per_person as (
    select
        prefix || per_night.column_name as column_name,
        format(if(source_column like '%\_rad' escape '\', circular, plain), per_night.column_name) as expression,
        place || [rank] as place,
        role, source, source_table, source_column, source_rows, is_number, preface
    from per_night
    cross join statistics
    where role = 'measure'
),

both_tables as (
    select 'night_features' as table_name, * from given
    union all by name
    select 'night_features' as table_name, * from per_night
    union all by name
    select 'subject_features' as table_name, * from given where source_table = 'subjects'
    union all by name
    select 'subject_features' as table_name, * from per_person
)

select *, format('"{}"', replace(column_name, '"', '""')) as quoted_name
from both_tables
