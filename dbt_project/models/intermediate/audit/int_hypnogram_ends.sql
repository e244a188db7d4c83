-- One row per primary scoring with enough runs of stages to be recognised by: hashes of its first and last ones.
{{ config(materialized='keyed_table', unique_key='scoring_key') }}
{# Two nights never share so many runs by chance. The outermost run is left out, since a cut shortens it. #}
{% set n_runs = 35 %}

select
    scoring_key,
    {{ n_runs }} as n_shared_runs,
    hash(arg_min((stage, duration_s), first_epoch, {{ n_runs + 1 }})[2:]) as opening,
    hash(arg_max((stage, duration_s), first_epoch, {{ n_runs + 1 }})[2:]) as closing
from {{ ref('int_in_bed_runs') }}
semi join (from {{ ref('stg_scorings') }} where is_primary) using (scoring_key)
group by scoring_key
having count(*) > {{ n_runs }}
