-- One row per night and scorer. Windows over runs sort much faster on a number than on two texts.
{{ config(materialized='table') }}

select
    row_number() over (order by night_id, scorer)::integer as scoring_key,
    night_id,
    scorer,
    is_primary,
    file,
    first_onset_s,
    epoch_s,
    n_epochs
from {{ source('raw', 'scorings') }}
