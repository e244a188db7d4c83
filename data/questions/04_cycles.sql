-- How do the sleep cycles change over the night?
-- A last cycle without a REM episode is left out.
select cycle, count(*) as nights, median(duration_min) as duration_min, median(rem_min) as rem_min
from cycles
where is_complete
group by cycle
order by cycle
