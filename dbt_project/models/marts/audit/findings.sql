-- One row per problem found, by a reader or by the audit. Cases that share a cause are one problem.
with grouped as (
    select
        finding_id,
        arg_min(cases, (coalesce(night_id, ''), message, case_id)) as first_case,
        count(distinct night_id) as n_nights,
        count(distinct coalesce(file, '')) as n_files,
        count(distinct item) as n_items,
        count(*) as n_cases,
        bool_or(is_new) as is_new
    from {{ ref('int_judged_cases') }} as cases
    group by finding_id
)

select
    first_case.study as study,
    if(n_nights = 1, first_case.night_id, null) as night_id,
    if(n_files = 1, first_case.file, null) as file,
    first_case.check_name as check_name,
    first_case.severity as severity,
    case
        when n_cases = 1 then first_case.message
        when n_items = 1 or n_nights = 1 then format('In {:,} places. One of them: {}', n_cases, first_case.message)
        else format(
            'In {:,} of {:,} {}. One of them: {}',
            n_items, greatest(first_case.n_checked, n_items), first_case.denominator, first_case.message
        )
    end as message,
    {{ fix_with_correction('first_case.fix', 'first_case.correction') }} as fix,
    coalesce(first_case.category, 'reading') as category,
    first_case.observed,
    first_case.expected,
    n_nights::integer as n_nights,
    n_cases::integer as n_cases,
    first_case.is_accepted as is_accepted,
    first_case.accepted_reason,
    is_new,
    finding_id,
    first_case.fix as advice,
    {{ published_correction('first_case.correction') }} as correction,
    first_case.setting
from grouped
order by is_accepted, list_position(['error', 'warning', 'info'], severity), study, check_name, night_id, file, message
