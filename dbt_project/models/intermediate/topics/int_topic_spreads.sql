-- One row per in-bed epoch and channel with a role in the topics. A night without a scoring is in bed between
-- its lights times, or else throughout.
with recorded as (
    from {{ measured('epoch_spreads') }}
),

scored as (
    select night_id, unnest(range(first_epoch, end_epoch)) as epoch, stage
    from {{ ref('stg_scorings') }}
    semi join recorded using (night_id)
    inner join {{ ref('int_in_bed_runs') }} using (scoring_key)
    where is_primary
)

select
    recorded.*,
    scored.stage,
    -- NULL where an artifact is marked.
    n_flat_seconds >= least(methods.topic_reject_flat_s, floor(duration_s)) as is_flat,
    -- A channel that is mostly flat would take the whole night with it. The night does without it instead.
    avg(is_flat::integer) over (partition by night_id, role) <= 0.5 as is_live
from recorded
inner join {{ ref('int_known_lights') }} as lights using (night_id)
left join (select night_id, scorer from {{ ref('stg_scorings') }} where is_primary) as scorings using (night_id)
inner join {{ ref('stg_night_methods') }} as methods using (night_id)
left join scored using (night_id, epoch)
where if(
    scorings.scorer is null,
    coalesce(onset_s + duration_s / 2 >= lights.lights_off_s, true)
        and coalesce(onset_s + duration_s / 2 < lights.lights_on_s, true),
    scored.stage is not null
)
