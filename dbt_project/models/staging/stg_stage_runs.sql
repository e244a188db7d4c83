-- One row per run of one label. Here and downstream, `end_epoch` is the first epoch after a run.
{{ config(materialized='keyed_table', unique_key='scoring_key', database='work') }}

select
    scorings.scoring_key,
    runs.first_epoch,
    runs.first_epoch + runs.n_epochs as end_epoch,
    runs.stage,
    runs.stage_as_scored,
    stages.is_sleep
from {{ source('raw', 'stage_runs') }} as runs
inner join {{ ref('stg_scorings') }} as scorings using (night_id, scorer)
inner join {{ ref('stages') }} as stages using (stage)
