-- One row per diary entry, as reported.
select
    coalesce(entries.subject_id, nights.subject_id) as subject_id,
    night_id,
    entries.date,
    entries.sol_min,
    entries.waso_min,
    entries.tst_min,
    (entries.out_of_bed - entries.lights_off + 86400) % 86400 / 60 as tib_min,
    100 * entries.tst_min / nullif(tib_min, 0) as sleep_efficiency_pct
    {{- other_columns(source('raw', 'diaries'), 'entries') }}
from {{ source('raw', 'diaries') }} as entries
left join {{ source('raw', 'nights') }} as nights using (night_id)
order by entries.study, entries.file, entries.row
