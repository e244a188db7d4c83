-- One row per second of one night, from its first to its last sleep epoch.
{{ config(materialized='table_macro', meta={'parameters': 'night'}) }}

select
    night_id,
    (first_second + step)::integer as second,
    onset_s + step as time_s,
    tab1,
    tab2,
    tab3,
    taba
from (select *, unnest(range(n_seconds)) as step from {{ published(ref('cap_series_runs')) }} where night_id = night)
order by 2
