-- One row per recorded epoch and stream of the vigilance topics. The values stay in the lake.
{{ config(materialized='view') }}

select night_id, stream, epoch, each_second
from {{ lake('second_powers') }}
