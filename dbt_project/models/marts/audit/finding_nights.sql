-- One row per finding and night, file or row that it concerns.
select finding_id, finding_id as case_id, study, night_id, file, check_name, severity, message, observed, is_accepted, is_new
from {{ ref('findings') }}
