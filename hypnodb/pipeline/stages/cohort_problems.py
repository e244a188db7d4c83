"""Reports the cohorts that could not be built, and those that pooled studies define in different ways."""

from hypnodb.pipeline.auditing import add_findings
from hypnodb.pipeline.draft import Draft

ORDER = 40

_PROBLEMS = """
select
    study,
    'cohort_condition' as check_name,
    'error' as severity,
    format('The cohort "{}"{} is not built. {}', cohort, coalesce(' of ' || study, ''), problem) as message,
    if(origin = 'study', 'Mend it under [cohorts] in study.toml.', 'Save it again, or delete it.') as fix
from cohorts
where problem is not null

union all

select
    own.study,
    'cohort_differs',
    'warning',
    format('The cohort "{}" has other conditions in {} than in another study.', own.cohort, own.study),
    'If they are not meant to be pooled, give one another name under [cohorts] in study.toml.'
from cohorts as own
semi join cohorts as other
    on own.cohort = other.cohort and own.conditions <> other.conditions
    and (other.study is not null or other.n_nights > 0)
where own.study is not null

order by all
"""


def run(draft: Draft) -> None:
    with draft.cursor() as cursor:
        findings = cursor.sql(_PROBLEMS).to_arrow_table().to_pylist()
    for finding in findings:
        draft.reporter.say(finding["message"])
    add_findings(draft, findings)
