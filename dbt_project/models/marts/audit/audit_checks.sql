-- One row per study and check. A check with nothing to look at has not passed.
select
    study,
    check_name,
    severity,
    case when n_checked = 0 then 'not_applicable' when n_failed > 0 then 'failed' else 'passed' end as status,
    n_checked,
    n_failed
from {{ source('audit', 'checks') }}
order by study, check_name
