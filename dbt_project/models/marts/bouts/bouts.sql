-- One row per bout of NREM, REM or wake.
select night_id, bout, state, onset_s, duration_min, ended_by, in_fit
from {{ ref('int_bouts') }}
where not n1_as_wake
order by night_id, bout
