-- Which column holds what I am looking for?
-- Every column is described in `data_dictionary`.
select column_name, unit, source_table, description
from data_dictionary
where table_name = 'night_features' and description ilike '%latency%'
order by position
