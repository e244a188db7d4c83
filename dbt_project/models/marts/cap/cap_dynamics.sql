-- One row per night and CAP series: its short- and long-term variability (Chouvarda et al.).
select night_id, series, sd1, sd2
from (select night_id, unnest(each_series, max_depth := 2) from {{ measured('cap_transforms') }})
order by night_id, series
