{# The pieces of the sleep length model (Hermans, chapter 3) that its marts and table macros share. #}

{#
    For each row of `asked`, the start of the night's first candidate whose `size` reaches `wanted`; with none,
    the time in bed. Only a candidate that is larger than all before it can be that first one, and among those
    the first is the smallest that is large enough, which an as-of join finds.
#}
{% macro first_reaching(asked, candidates, size, wanted, keys=['night_id'], comparison='>=') %}
    select
        asked.*,
        coalesce(records.since_in_bed_min, asked.objective_tib_min) as model_sol_min,
        model_sol_min - asked.subjective_sol_min as error_min
    from {{ asked }} as asked
    asof left join (
        select {{ keys | join(', ') }}, since_in_bed_min, round({{ size }}, 6) as size
        from {{ candidates }}
        qualify size > coalesce(max(size) over (
            partition by {{ keys | join(', ') }}
            order by since_in_bed_min rows between unbounded preceding and 1 preceding
        ), -1)
    ) as records
        on {% for key in keys %}records.{{ key }} = asked.{{ key }} and {% endfor -%}
        records.size {{ comparison }} asked.{{ wanted }}
{% endmacro %}

{#
    The RMSE of `errors` for each study, group and value of `parameters`. The person is the unit: their nights'
    squared errors are averaged first. Decimal sums are exact, so ties stay ties in any order of rows.
#}
{% macro rmse_by_group(errors, parameters) %}
    {%- set listed = parameters | join(', ') %}
    select
        study,
        group_name,
        {{ listed }},
        count(*)::integer as n_subjects,
        sum(n_nights)::integer as n_nights,
        sqrt(avg(squared::decimal(18, 9))) as rmse_min,
        rmse_min = min(rmse_min) over (partition by study, group_name) as is_best
    from (
        select subject_id, {{ listed }}, count(*) as n_nights, avg((error_min ** 2)::decimal(18, 9)) as squared
        from {{ errors }}
        semi join (from {{ published(ref('misperception')) }} where counts_in_groups) using (night_id)
        inner join (select night_id, subject_id from {{ published(ref('nights')) }}) using (night_id)
        group by subject_id, {{ listed }}
    )
    inner join (select subject_id, study, group_name from {{ published(ref('subjects')) }}) using (subject_id)
    group by study, group_name, {{ listed }}
    order by study, group_name, {{ listed }}
{% endmacro %}

{# A table macro's argument as rows, whether it is a list or one number. #}
{% macro each_of(argument, name) -%}
    (
        select distinct round(item::double, 6) as {{ name }}
        from (select unnest([{{ argument }}], recursive := true) as item)
    )
{%- endmacro %}
