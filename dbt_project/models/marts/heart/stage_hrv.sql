-- One row per night and stage in bed: the means of its epochs' windows. A window belongs to its central epoch.
select
    night_id,
    stage,
    count(heart_rate_bpm)::integer as n_epochs,
    {{ hrv_means() }}
from {{ ref('epoch_hrv') }}
where in_bed and stage <> 'U'
group by night_id, stage
order by night_id, stage
