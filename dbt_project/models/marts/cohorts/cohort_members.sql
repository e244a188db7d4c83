-- One row per cohort and night for which every condition is true.
select cohort, night_id, subject_id
from {{ ref('int_cohort_verdicts') }}
where len(list_filter(verdicts, lambda verdict: verdict)) = len(verdicts)
order by cohort, night_id
