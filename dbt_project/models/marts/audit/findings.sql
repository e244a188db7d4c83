-- One row per problem found, by a reader or by the audit.
with found as (
    from {{ source('raw', 'findings') }}
    union all by name
    from {{ source('audit', 'findings') }}
)

select study, night_id, file, check_name, severity, message, fix
from found
order by list_position(['error', 'warning', 'info'], severity), study, check_name, night_id, file, message
