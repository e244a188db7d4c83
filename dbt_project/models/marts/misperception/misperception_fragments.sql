-- One row per unbroken run of sleep in a night with a diary entry: what the sleep length model works on.
{{ config(materialized='keyed_table', unique_key='night_id') }}

with nights as (
    select scoring_key, night_id from {{ ref('int_felt_nights') }} where has_latency
),

-- Wake that has sleep on both sides; unscored time is never bridged.
awakenings as (
    select scoring_key, end_epoch as first_epoch, duration_s as wake_s
    from {{ ref('int_in_bed_runs') }}
    semi join nights using (scoring_key)
    where stage = 'W' and stage_before <> 'U'
)

select
    night_id,
    row_number() over (partition by scoring_key order by first_epoch)::integer as fragment,
    since_in_bed_s / 60 as since_in_bed_min,
    duration_s / 60 as duration_min,
    wake_s / 60 as wake_before_min
from {{ ref('int_sleep_fragments') }}
inner join nights using (scoring_key)
left join awakenings using (scoring_key, first_epoch)
order by night_id, first_epoch
