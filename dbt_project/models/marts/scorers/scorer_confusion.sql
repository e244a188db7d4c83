-- One row per night, pair of scorers and pair of stages, over all epochs that both scored, whatever the lights.
-- Where the grids differ, each epoch of scorer_a meets the epoch of scorer_b that holds its midpoint.
with pairs as (
    select
        night_id,
        a.scorer as scorer_a,
        b.scorer as scorer_b,
        a.scoring_key as key_a,
        b.scoring_key as key_b,
        (a.first_onset_s - b.first_onset_s) / b.epoch_s as shift,
        a.epoch_s / b.epoch_s as stretch
    from {{ ref('stg_scorings') }} as a
    inner join {{ ref('stg_scorings') }} as b using (night_id)
    where a.scorer < b.scorer
),

scored as materialized (
    select scoring_key, stage, unnest(range(first_epoch, end_epoch)) as epoch
    from {{ ref('stg_stage_runs') }}
    where stage <> 'U' and scoring_key in (select key_a from pairs union select key_b from pairs)
),

of_a as (
    select pairs.*, scored.stage as stage_a, floor(shift + (epoch + 0.5) * stretch)::bigint as epoch_b
    from pairs
    inner join scored on scored.scoring_key = pairs.key_a
)

select night_id, scorer_a, scorer_b, stage_a, scored.stage as stage_b, count(*)::integer as n_epochs
from of_a
inner join scored on scored.scoring_key = of_a.key_b and scored.epoch = of_a.epoch_b
group by all
order by all
