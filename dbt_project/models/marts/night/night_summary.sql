-- One row per scored night, by its primary scorer.
select * exclude (scoring_key, scorer, is_primary)
from {{ ref('int_scoring_summaries') }}
where is_primary
order by night_id
