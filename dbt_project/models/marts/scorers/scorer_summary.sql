-- One row per night and scorer.
select * exclude (scoring_key)
from {{ ref('int_scoring_summaries') }}
order by night_id, scorer
