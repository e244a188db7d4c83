"""Runs the suites on the marts, and hands their results to dbt as the source `audit`."""

from hypnodb.pipeline.draft import Draft
from hypnodb.pipeline.raw_layer import create_table

ORDER = 20


def run(draft: Draft) -> None:
    from hypnodb.expectations.audit import run_audit

    draft.reporter.progress("Auditing")
    with draft.cursor() as cursor:
        for name, rows in run_audit(cursor, [snapshot.study for snapshot in draft.snapshots]).items():
            create_table(cursor, f"audit.{name}", rows)
