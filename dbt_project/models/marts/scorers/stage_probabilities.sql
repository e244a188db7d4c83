-- One row per epoch that was staged automatically. The stager's confidence is the probability of the stage it chose.
select
    night_id,
    scorer,
    epoch,
    {%- for stage in ['w', 'n1', 'n2', 'n3', 'r'] %}
    {{ stage }}::double as {{ stage }},
    {%- endfor %}
    greatest(w, n1, n2, n3, r)::double as confidence,
    confidence < methods.staging_doubtful_below as is_doubtful,
    first_onset_s + epoch * epoch_s as onset_s
from {{ measured('stage_probabilities') }}
inner join (from {{ ref('stg_scorings') }} where is_automatic) using (night_id)
inner join {{ ref('stg_night_methods') }} as methods using (night_id)
order by night_id, scorer, epoch
