-- One row per night, instrument and scale: the score on the person's form that is meant for the night.
-- A form that names another of their nights or conditions never counts.
{{ config(materialized='view') }}

with dated_nights as (
    select
        night_id,
        subject_id,
        lower(condition) as condition,
        list(lower(condition)) over (partition by subject_id) as all_conditions,
        coalesce(listed_date, (started_at - interval 12 hour)::date) as evening
    from {{ ref('nights') }}
)

select nights.night_id, scores.instrument, scores.scale, scores.score, scores.category
from dated_nights as nights
inner join {{ ref('questionnaire_scores') }} as scores using (subject_id)
where coalesce(
    scores.night_id = nights.night_id,
    lower(scores.occasion) = nights.condition or not list_contains(nights.all_conditions, lower(scores.occasion)),
    true
)
qualify row_number() over (
    partition by nights.night_id, scores.instrument, scores.scale
    order by
        scores.night_id is null,
        (lower(scores.occasion) = nights.condition) is not true,
        abs(scores.date - nights.evening),
        -- Without dates, forms are numbered by their occasions' names, and "post" sorts before "pre".
        regexp_matches(scores.occasion, '^(base|pre|before|screen|intake)', 'i') is not true,
        scores.occasion_number
) = 1
