-- One row per night with a whole epoch of EEG or EOG: its topic model, or why it has none.
select
    night_id,
    mixtures.model_id,
    mixtures.is_borrowed,
    inputs.channels,
    array_to_string(inputs.streams, ', ') as streams,
    inputs.n_epochs,
    inputs.n_rejected_epochs,
    mixtures.no_topics_reason
from {{ ref('int_topic_inputs') }} as inputs
inner join {{ ref('int_topic_mixtures') }} as mixtures using (night_id)
order by night_id
