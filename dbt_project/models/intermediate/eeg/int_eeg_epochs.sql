-- One row per scored epoch of the nights whose signals were analysed, which may be few among many.
select night_id, epoch, stage, in_bed, cycle, duration_s
from {{ ref('epochs') }}
semi join (select distinct night_id from {{ measured('epoch_quality') }}) using (night_id)
