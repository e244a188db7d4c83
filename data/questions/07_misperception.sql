-- Who felt awake while asleep?
-- The nights on which the felt latency is furthest above the recorded one, and the part that broken sleep explains.
select night_id, group_name, sol_min, subjective_sol_min, sdsl_min, explained_min, unexplained_min
from night_features
where sol_misperception_min > 30
order by sol_misperception_min desc, night_id
limit 10
