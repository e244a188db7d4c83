"""Runs the studies' own expectations, now that the marts that rest on the audit are there too."""

from hypnodb.expectations.own import run_own
from hypnodb.pipeline.auditing import add_outcomes, audit_settings, data_docs_folder
from hypnodb.pipeline.draft import Draft

ORDER = 35


def run(draft: Draft) -> None:
    with draft.cursor() as cursor:
        outcomes = [
            run_own(cursor, study, own, data_docs_folder(draft))
            for study, settings in audit_settings(draft).items()
            for own in settings.expect
        ]
    if outcomes:
        add_outcomes(draft, outcomes, with_dependants=any(outcome.cases for outcome in outcomes))
