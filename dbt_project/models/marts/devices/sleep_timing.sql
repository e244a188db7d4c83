-- One row per night with measures, by its primary scorer: when the person slept, and whether the next day was free.
{{ config(materialized='keyed_table', unique_key='night_id') }}

select
    night_id,
    times.morning,
    times.onset_at as asleep_at,
    times.end_at as awake_at,
    times.midpoint_h,
    coalesce(diaries.is_free_day, {{ is_free_weekday('times.morning', 'methods') }}) as is_free_day
from {{ ref('int_sleep_times') }} as times
inner join {{ ref('stg_night_methods') }} as methods using (night_id)
left join {{ ref('diaries') }} as diaries using (night_id)
where times.is_primary
order by night_id
