"""Adds to what the audit has found, after its marts were first built."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import msgspec

from hypnodb.expectations.outcome import Outcome
from hypnodb.expectations.summary import DATA_DOCS, FOLDER
from hypnodb.pipeline.draft import Draft
from hypnodb.settings.audit import AuditSettings


def audit_settings(draft: Draft) -> dict[str, AuditSettings]:
    """By study."""
    return {one.study: msgspec.convert(one.settings.get("audit", {}), AuditSettings) for one in draft.snapshots}


def data_docs_folder(draft: Draft) -> Path:
    return draft.report_folder(f"{FOLDER}/{DATA_DOCS}")


def add_findings(draft: Draft, findings: Sequence[Mapping[str, object]]) -> None:
    """For a later stage. Each has study, check_name, severity, message and fix, and perhaps a file."""
    if findings:
        add_outcomes(draft, [Outcome([dict(finding) for finding in findings])])


def add_outcomes(draft: Draft, outcomes: Sequence[Outcome], *, with_dependants: bool = False) -> None:
    """Builds the audit's own marts again; `with_dependants`, also those that count each night's findings."""
    with draft.cursor() as cursor:
        for outcome in outcomes:
            for name, rows in outcome.tables().items():
                cursor.register("new_rows", rows)
                cursor.execute(f"insert into memory.audit.{name} by name from new_rows")
    selection = "source:audit+" if with_dependants else "source:audit+,+findings source:audit+,+audit_checks"
    draft.dbt.build("Building the tables of findings", selection.split())
