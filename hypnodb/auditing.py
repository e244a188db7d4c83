"""Accepts single cases of the audit, in the warehouse's folder, and gives the audit's report."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from duckdb import DuckDBPyConnection

from hypnodb.core.errors import UsageError
from hypnodb.core.warehouse import Warehouse
from hypnodb.core.wording import some_of
from hypnodb.ingest.corrections.saved import Acceptance, SavedRules
from hypnodb.pipeline.reporting import Reporter
from hypnodb.pipeline.revision import revising

PathLike = str | os.PathLike[str]


def accept_cases(case_ids: Sequence[str], *, reason: str, warehouse: PathLike | None = None) -> None:
    """Accepts cases of the audit, and brings the warehouse up to date. No study is read.

    Parameters
    ----------
    case_ids : sequence of str
        As in `finding_nights.case_id`. A case that a later build finds is not accepted with them.
    reason : str
        It becomes their `accepted_reason`.
    """
    if not reason.strip():
        raise UsageError("Give the reason why the finding is accepted.")
    with _changing(case_ids, warehouse) as by_study:
        for saved, cases in by_study:
            saved.withdraw(cases)
            saved.accept(Acceptance(reason.strip(), cases))


def withdraw_acceptance(case_ids: Sequence[str], *, warehouse: PathLike | None = None) -> None:
    """Undoes `accept_cases`. What a study's settings accept is changed there."""
    with _changing(case_ids, warehouse) as by_study:
        for saved, cases in by_study:
            saved.withdraw(cases)


def accepted_cases(connection: DuckDBPyConnection, warehouse: PathLike | None = None) -> set[str]:
    """Those that `withdraw_acceptance` would change."""
    studies = connection.execute("select study, folder from studies").fetchall()
    rules = [SavedRules(Warehouse(warehouse).saved, study, folder) for study, folder in studies]
    return {case for saved in rules for acceptance in saved.acceptances().values() for case in acceptance.cases}


def audit_report(connection: DuckDBPyConnection) -> str:
    """The page that a build writes as audit/report.html, for any build and without its link to other files."""
    from hypnodb.expectations.pages import report_page

    return report_page(connection, has_data_docs=False)


@contextmanager
def _changing(
    case_ids: Sequence[str], warehouse: PathLike | None
) -> Iterator[list[tuple[SavedRules, tuple[str, ...]]]]:
    wanted = [case_ids] if isinstance(case_ids, str) else list(case_ids)
    (place := Warehouse(warehouse)).open().close()
    with revising(place, Reporter(is_quiet=True)) as revision:
        with place.open() as connection:
            found = connection.execute(
                "select study, list(case_id order by case_id) from finding_nights "
                "where study is not null and case_id in (select unnest(?::varchar[])) group by study",
                [wanted],
            ).fetchall()
        if unknown := set(wanted).difference(*(cases for _, cases in found)):
            raise UsageError(f"No study has the case {some_of(sorted(unknown))} now. A build may have settled it.")
        held = revision.before.studies
        yield [(SavedRules(place.saved, study, held[study].folder), tuple(cases)) for study, cases in found]
        revision.publish()
