-- One row per arousal: the scored ones where a night has any, else the detected ones. Its stage is that at its onset.
with scored as (
    -- An export may list one arousal on each channel that shows it.
    select night_id, min(channel) as channel, onset_s, max(duration_s) as duration_s, 'scored' as source
    from {{ ref('events') }}
    where kind = 'arousal'
    group by night_id, onset_s
),

chosen as (
    select * from scored
    union all
    select night_id, channel, onset_s, duration_s, 'detected' as source
    from {{ measured('detected_arousals') }}
    anti join scored using (night_id)
),

placed as (
    select chosen.*, {{ epoch_at('onset_s') }} as epoch
    from chosen
    left join (from {{ ref('stg_scorings') }} where is_primary) using (night_id)
),

staged as (
    select night_id, epoch, stage
    from {{ ref('epochs') }}
    semi join placed using (night_id, epoch)
)

select night_id, channel, onset_s, duration_s, stage, source, staged.epoch
from placed
left join staged using (night_id, epoch)
order by night_id, onset_s
