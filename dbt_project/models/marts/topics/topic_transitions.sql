-- One row per night and pair of topics: the steps from a stable epoch to the dominant topic of the next epoch.
with steps as (
    select stable.night_id, stable.dominant_topic as from_topic, next.dominant_topic as to_topic, count(*) as n
    from {{ ref('int_dominant_topics') }} as stable
    inner join {{ ref('int_dominant_topics') }} as next
        on stable.night_id = next.night_id and stable.epoch + 1 = next.epoch
    where stable.is_stable
    group by all
),

pairs as (
    select night_id, origin.model_id, origin.topic as from_topic, target.topic as to_topic
    from {{ ref('topic_summary') }} as origin
    inner join {{ ref('topic_summary') }} as target using (night_id)
)

select
    night_id,
    from_topic,
    to_topic,
    model_id,
    coalesce(steps.n, 0)::integer as n,
    coalesce(steps.n, 0) / sum(steps.n) over (partition by night_id, from_topic) as probability
from pairs
left join steps using (night_id, from_topic, to_topic)
order by night_id, from_topic, to_topic
