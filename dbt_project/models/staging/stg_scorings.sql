-- One row per night and scorer. Windows over runs sort much faster on a number than on two texts.
-- The number is a hash, so a scoring keeps it whatever other nights come and go.
{{ config(materialized='keyed_table', unique_key='night_id', database='work') }}

select
    md5_number_lower(night_id || chr(10) || scorer) as scoring_key,
    night_id,
    scorer,
    is_primary,
    file,
    first_onset_s,
    epoch_s,
    n_epochs,
    -- A study that was read by an earlier release has NULL in these.
    coalesce(is_automatic, false) as is_automatic,
    coalesce(is_start_found, false) as is_start_found,
    coalesce(is_end_found, false) as is_end_found,
    coalesce(measured_by, if(is_automatic, 'automatic', 'psg')) as measured_by
from {{ source('raw', 'scorings') }}
