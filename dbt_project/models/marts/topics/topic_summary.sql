-- One row per night with topics and topic (Christensen et al.).
select
    night_id,
    topic,
    model_id,
    count(*)::integer as n_epochs,
    {{ exact_mean('probability') }} as mean_probability,
    countif(is_dominant and is_stable)::integer as n_stable_epochs,
    100 * n_stable_epochs / n_epochs as stable_pct,
    {{ exact_mean('if(is_dominant and is_stable, probability, null)') }} as dominance
from {{ ref('epoch_topics') }}
group by night_id, topic, model_id
order by night_id, topic
