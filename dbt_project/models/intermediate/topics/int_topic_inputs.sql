-- One row per night with powers for topics: the streams of its live channels, and its clean epochs.
with montages as (
    select
        night_id,
        list_sort(list(distinct role)) as roles,
        string_agg(distinct channel, ', ' order by channel) as channels
    from {{ ref('int_topic_spreads') }}
    where is_live
    group by night_id
),

streams as (
    select night_id, list(stream order by stream) filter (is_live) as streams
    from (
        select
            night_id,
            stream,
            if(
                stream = 'eog_correlation',
                list_has_all(roles, ['eog_left', 'eog_right']),
                regexp_replace(stream, '_[a-z]+$', '') in roles
            ) as is_live
        from (select distinct night_id, stream from {{ measured('second_powers') }})
        left join montages using (night_id)
    )
    group by night_id
),

epochs as (
    select
        night_id,
        countif(rejected_for is null) as n_epochs,
        count(rejected_for) as n_rejected_epochs,
        list(epoch order by epoch) filter (rejected_for is null) as clean_epochs,
        any_value(duration_s) as epoch_s
    from {{ ref('topic_epochs') }}
    group by night_id
)

select
    night_id,
    methods.study,
    channels,
    streams,
    coalesce(n_epochs, 0)::integer as n_epochs,
    coalesce(n_rejected_epochs, 0)::integer as n_rejected_epochs,
    clean_epochs,
    case
        when streams is null then 'no EEG or EOG was recorded in bed, or it is flat'
        when n_epochs = 0 then 'every epoch is rejected'
        when epoch_s < methods.topic_word_letters then 'its epochs are shorter than a word'
    end as no_topics_reason,
    night_id in (select night_id from {{ ref('stg_nights') }} where is_excluded) as is_excluded
from streams
left join montages using (night_id)
left join epochs using (night_id)
inner join {{ ref('stg_night_methods') }} as methods using (night_id)
