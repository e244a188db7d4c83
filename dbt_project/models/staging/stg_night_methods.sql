-- One row per night, with a column for each method setting of its study.
select nights.night_id, methods.*
from {{ source('raw', 'nights') }} as nights
inner join {{ source('raw', 'methods') }} as methods using (study)
