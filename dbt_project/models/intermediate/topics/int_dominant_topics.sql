-- One row per epoch with topics: its mixture, its likeliest topic, and whether that lasts (Christensen et al.).
-- A rejected or missing epoch ends a run.
with mixtures as (
    select night_id, model_id, epoch, mixture
    from {{ measured('topic_mixtures') }}
    inner join {{ source('topics', 'assignments') }} using (night_id)
),

-- Within a run both counts rise together, so their difference names the run.
in_runs as (
    select *, epoch - row_number() over (partition by night_id, dominant_topic order by epoch) as run_key
    from (select *, list_position(mixture, list_max(mixture)) as dominant_topic from mixtures)
)

select
    night_id,
    model_id,
    epoch,
    onset_s,
    stage,
    mixture,
    dominant_topic,
    count(*) over (partition by night_id, dominant_topic, run_key) * duration_s
        >= methods.topic_stable_epochs * 30 - 1e-6 as is_stable
from in_runs
inner join {{ ref('topic_epochs') }} using (night_id, epoch)
inner join {{ ref('stg_night_methods') }} as methods using (night_id)
