-- One row per night and kind of content that a copy would share: a hash of its stages, or of its signals.
{{ config(materialized='keyed_table', unique_key='night_id') }}

with stage_changes as (
    select scoring_key, stage, first_epoch, end_epoch, lag(stage, 1, 'U') over by_time <> stage as is_change
    from {{ ref('stg_stage_runs') }}
    semi join (from {{ ref('stg_scorings') }} where is_primary) using (scoring_key)
    window by_time as (partition by scoring_key order by first_epoch)
),

scored_span as (
    select scoring_key, min(first_epoch) as first_scored, max(end_epoch) as end_scored
    from stage_changes
    where stage <> 'U'
    group by scoring_key
    -- Two nights in one stage throughout are alike by chance.
    having count(distinct stage) > 1
),

-- In seconds and without unscored ends, so that the file's format and its spelling of the stages do not matter.
hypnograms as (
    select
        night_id,
        concat_ws(
            ' ',
            -- A device's nights can be alike by chance, so a copy has the same start too.
            if(measured_by in ('actigraphy', 'tracker'), started_at, null),
            round((end_scored - first_scored) * epoch_s, 3),
            bit_xor(hash(stage || round((first_epoch - first_scored) * epoch_s, 3)))
        ) as content
    from stage_changes
    inner join scored_span using (scoring_key)
    inner join {{ ref('stg_scorings') }} using (scoring_key)
    inner join (select night_id, started_at from {{ ref('stg_nights') }}) using (night_id)
    where is_change and first_epoch < end_scored
    group by night_id, first_scored, end_scored, epoch_s, measured_by, started_at
),

-- The same samples under another header have the same amplitude in every epoch. A steady tone says nothing.
signals as (
    select night_id, sum(hash(epoch || ' ' || rms_uv))::varchar as content
    from {{ measured('epoch_quality') }}
    group by night_id
    having count(distinct round(rms_uv, 1)) > count(distinct channel)
)

select night_id, 'stages' as kind, content from hypnograms
union all
select night_id, 'recording', content from signals
