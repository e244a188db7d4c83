-- One row per problem found, by a reader or by the audit.
with found as (
    from {{ source('raw', 'findings') }}
    union all by name
    from {{ source('audit', 'findings') }}
)

select
    study,
    night_id,
    file,
    check_name,
    severity,
    message,
    fix,
    null::varchar as category,
    null::varchar as observed,
    null::varchar as expected,
    (night_id is not null)::integer as n_nights,
    1 as n_cases,
    false as is_accepted,
    null::varchar as accepted_reason,
    true as is_new,
    left(md5(concat_ws('|', study, night_id, file, check_name, message)), 12) as finding_id
from found
order by list_position(['error', 'warning', 'info'], severity), study, check_name, night_id, file, message
