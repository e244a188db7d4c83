-- One row per clean in-bed epoch and topic.
select
    night_id,
    epoch,
    topic::integer as topic,
    model_id,
    onset_s,
    mixture[topic] as probability,
    topic = dominant_topic as is_dominant,
    is_stable
from (select *, unnest(range(1, len(mixture) + 1)) as topic from {{ ref('int_dominant_topics') }})
order by night_id, epoch, topic
