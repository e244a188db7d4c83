-- One row per night and pair of topics: the share that one has of what the other leaves in its stable epochs.
with shares as (
    select night_id, dominant_topic, topic, probability / nullif(1 - mixture[dominant_topic], 0) as share
    from {{ ref('int_dominant_topics') }} as epochs
    inner join {{ ref('epoch_topics') }} using (night_id, epoch)
    where epochs.is_stable and not is_dominant
),

pairs as (
    select night_id, dominant.model_id, dominant.topic as dominant_topic, other.topic
    from {{ ref('topic_summary') }} as dominant
    inner join {{ ref('topic_summary') }} as other using (night_id)
    where dominant.topic <> other.topic
)

select
    night_id,
    dominant_topic,
    topic,
    model_id,
    count(share)::integer as n_stable_epochs,
    {{ exact_mean('share') }} as cooccurrence
from pairs
left join shares using (night_id, dominant_topic, topic)
group by night_id, dominant_topic, topic, model_id
order by night_id, dominant_topic, topic
