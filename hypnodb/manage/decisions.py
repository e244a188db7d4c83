"""Saves corrections and accepted cases in the warehouse's folder, where every later build finds them."""

import datetime as dt
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from duckdb import DuckDBPyConnection

from hypnodb.core.errors import UsageError
from hypnodb.core.warehouse import Warehouse
from hypnodb.core.wording import did_you_mean, some_of
from hypnodb.ingest.study.corrections.saved import Acceptance, Correction, SavedRules
from hypnodb.pipeline.reporting import Reporter
from hypnodb.pipeline.revision import Revision, revising

PathLike = str | os.PathLike[str]


def save_correction(
    study: str, action: str, *, reason: str, warehouse: PathLike | None = None, **cells: str | float | None
) -> str:
    """Saves one correction, and brings the warehouse up to date. That reads the study's folder, as a build does.

    Parameters
    ----------
    study : str
        The study's name.
    action : {"set", "exclude", "use"}
    reason : str
        Why it is made.
    **cells
        The other columns of corrections.csv: `subject`, `night`, `column`, `value`, `channel`, `start_s`, `stop_s`,
        `entry`, `by` and `date`, which is today unless given.

    Returns
    -------
    str
        Its `correction_id`.

    Raises
    ------
    UsageError
        If it would be unmatched or refused. Nothing is saved then.
    """
    from hypnodb.ingest.study.corrections.reading import tidied

    for name in cells.keys() - Correction.__struct_fields__:
        raise UsageError(f'A correction has no "{name}". {did_you_mean(name, Correction.__struct_fields__)}')
    given = {"action": action, "reason": reason, "date": dt.date.today()} | cells
    correction = tidied(Correction(**{name: str(cell).strip() for name, cell in given.items() if cell is not None}))
    with revising(_existing(warehouse), Reporter(is_quiet=True)) as revision:
        saved = _saved_of(revision, study)
        if correction not in saved.corrections().values():
            _refuse_unapplied(revision, saved, correction)
            saved.save("corrections", correction.id, correction)
        revision.publish()
    return correction.id


def delete_correction(study: str, correction_id: str, *, warehouse: PathLike | None = None) -> None:
    """Removes a saved correction, and brings the warehouse up to date. One in a study's file is removed there."""
    with revising(_existing(warehouse), Reporter(is_quiet=True)) as revision:
        saved = _saved_of(revision, study)
        paths = [path for path, one in saved.corrections().items() if one and one.id == correction_id]
        if not paths:
            raise UsageError(f'{study} has no saved correction "{correction_id}". The table corrections lists them.')
        saved.remove(paths)
        revision.publish()


def _existing(warehouse: PathLike | None) -> Warehouse:
    (place := Warehouse(warehouse)).open().close()
    return place


def _saved_of(revision: Revision, study: str) -> SavedRules:
    if (held := revision.before.studies.get(study)) is None:
        raise UsageError(f'The warehouse has no study "{study}". {did_you_mean(study, revision.before.studies)}')
    if not Path(held.folder).is_dir():
        raise UsageError(f"A correction is applied as its study is read, and {held.folder} is not there. Mount it.")
    return SavedRules(revision.warehouse.saved, study, held.folder)


def _refuse_unapplied(revision: Revision, saved: SavedRules, correction: Correction) -> None:
    """Reads the study with it, and stores nothing."""
    from hypnodb.ingest.study.recognising import recognise_study
    from hypnodb.pipeline.folders import reopened_folder

    folder = reopened_folder(Path(saved.study_folder), revision.before.settings.get(saved.study))
    lake, trial = replace(revision.lake, is_read_only=True), replace(saved, on_trial=correction)
    study = recognise_study(
        folder.path, folder.listing, folder.settings, lake, revision.executor, lambda *_: None, trial
    )
    entries = [entry for entry in study.corrections.entries if entry.typed == correction]
    if not entries:
        raise UsageError("The correction is not saved: it is of a person who was erased.")
    if finding := entries[-1].finding:
        raise UsageError(f"The correction is not saved: {entries[-1].problem}. {finding.fix}")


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
