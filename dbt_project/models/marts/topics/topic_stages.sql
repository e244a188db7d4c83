-- One row per model, topic and scored stage, over all the nights that use the model.
with scored as (
    select model_id, topic, stage, countif(is_dominant) as n_epochs, {{ exact_mean('probability') }} as mean_probability
    from {{ ref('epoch_topics') }}
    inner join {{ ref('topic_epochs') }} using (night_id, epoch)
    where stage <> 'U'
    group by all
)

select
    model_id,
    topic,
    stage,
    n_epochs::integer as n_epochs,
    100 * n_epochs / nullif(sum(n_epochs) over (partition by model_id, topic), 0) as epochs_pct,
    mean_probability
from scored
order by model_id, topic, stage
