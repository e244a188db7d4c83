"""The steps of an erasure, in an order that a kill cannot spoil: the next call, or build, goes on from there."""

import os
import re
import secrets
from dataclasses import dataclass
from pathlib import Path

import duckdb

from hypnodb.core.earlier_formats import values_if_stored
from hypnodb.core.errors import HypnodbError, UsageError
from hypnodb.core.warehouse import Warehouse
from hypnodb.core.wording import counted, did_you_mean, some_of
from hypnodb.erasing.copies import erase_from_frozen, snapshot_without
from hypnodb.erasing.traces import Traces
from hypnodb.ingest.corrections.erased import erasure_of, mention_of
from hypnodb.ingest.corrections.saved import SavedRules
from hypnodb.ingest.lake import night_folder
from hypnodb.pipeline.build_before import forget_build_before, path_before
from hypnodb.pipeline.cleaning import clean_lake
from hypnodb.pipeline.dbt_runner import forget_names
from hypnodb.pipeline.reporting import Reporter
from hypnodb.pipeline.revision import Revision, revising

_OWN_TEXTS = {
    "the study's settings": "select settings from studies where study = $1",
    "a cohort's conditions": "select conditions::text from cohorts where coalesce(study, $1) = $1",
    "a model of your own": "select sql from own_models where study = $1",
    "another correction": "select concat_ws(' ', reason, value, old_value) from corrections where study = $1",
}


@dataclass(frozen=True)
class Erased:
    study: str
    n_nights: int
    n_files: int
    frozen_builds: list[str]
    # What users wrote themselves and still names the person, in words.
    still_named_in: list[str]

    def __str__(self) -> str:
        lines = [f"Erased the person, with {counted(self.n_nights, 'night')}, from the tables, the lake and the audit."]
        if self.frozen_builds:
            lines.append(f"Also from the frozen builds {some_of(self.frozen_builds, 20)}, whose pooled values stay.")
        if self.still_named_in:
            lines.append(f"Warning: their id still stands in {some_of(self.still_named_in)}. Take it out yourself.")
        lines.append(
            f"Their {counted(self.n_files, 'file')} and rows in the study's folder are not changed, and will not be "
            "read again. Exports, reports and backups outside the warehouse are yours to delete."
        )
        return "\n".join(lines)


def erase_subject(
    study: str, subject: str, warehouse: str | os.PathLike[str] | None = None, *, quiet: bool = True
) -> Erased:
    """Erases a person everywhere in the warehouse, frozen builds too, and keeps their files from being read again.

    Parameters
    ----------
    study : str
        The study's name, or its folder, which need not be there.
    subject : str
        The person's id, exactly as `subjects.subject` has it. This cannot be undone in a frozen build.
    """
    (live := Warehouse(warehouse)).open(is_quiet=True).close()
    with revising(live, Reporter(is_quiet=quiet)) as revision:
        frozen = {name: live.frozen(name) for name in live.frozen_names()}
        builds = [live, *frozen.values(), *([Warehouse(path_before(live))] * path_before(live).exists())]
        people = [_people_of(build) for build in builds]
        folders = {name: folder for found in reversed(people) for name, (folder, _) in found.items()}
        study = study if study in folders else {f: n for n, f in folders.items()}.get(str(Path(study).resolve()), study)
        if study not in folders:
            raise UsageError(f'The warehouse has no study "{study}". {did_you_mean(study, folders)}')
        traces, saved = Traces(study, subject.removeprefix(f"{study}/")), SavedRules(live.saved, study, folders[study])
        everyone = {name for found in people for name in found.get(study, ("", []))[1]}
        for build in builds:
            with build.open(is_quiet=True) as connection:
                traces.gather(connection)
        traces.nights |= _left_nights(revision, traces, everyone)
        is_known = any(one.has("subject", traces.subject) for one in saved.erasures)
        if traces.subject not in everyone and not traces.nights and not is_known:
            raise UsageError(f'{study} has no subject "{subject}". {did_you_mean(subject, everyone)}')

        if not is_known or traces.nights:
            others = everyone - {traces.subject} | _other_nights(revision, traces)
            salt = secrets.token_hex(16)
            saved.save("erased", salt[:8], erasure_of(salt, traces.subject, traces.nights, traces.files, others))
        _remove_corrections(live, saved, traces)
        holding = [
            name
            for name, found in zip(frozen, people[1:], strict=False)
            if traces.subject in found.get(study, ("", []))[1]
        ]
        for name in holding:
            erase_from_frozen(frozen[name], traces)
        _erase_from_live(revision, traces, saved)
    still_named_in = sorted({place for build in (live, *frozen.values()) for place in _mentions(build, traces)})
    return Erased(study, len(traces.nights), len({path for path, _ in traces.files}), holding, still_named_in)


def _people_of(build: Warehouse) -> dict[str, tuple[str, list[str]]]:
    """By study: its folder and its subjects."""
    query = "select study, folder, (select list(subject) from subjects where study = studies.study) from studies"
    try:
        with build.open(is_quiet=True) as connection:
            return {study: (folder, names or []) for study, folder, names in connection.execute(query).fetchall()}
    except (HypnodbError, duckdb.Error) as error:
        raise HypnodbError(
            f"Nobody is erased, as {build.database} cannot be read. Mend or delete it. ({error})"
        ) from None


def _left_nights(revision: Revision, traces: Traces, everyone: set[str]) -> set[str]:
    """Of a night whose files have left the folder, only the name may be known."""
    left = revision.build.left.get(traces.study, [])
    own = re.compile(rf"{re.escape(traces.subject)}([\W_].*)?")
    return {name for name in left if own.fullmatch(name) and name not in everyone - {traces.subject}}


def _other_nights(revision: Revision, traces: Traces) -> set[str]:
    held = revision.before.studies.get(traces.study)
    snapshot = held and revision.lake.manifest(held.snapshot_key)
    return set(snapshot.nights if snapshot else ()) - traces.nights


def _remove_corrections(live: Warehouse, saved: SavedRules, traces: Traces) -> None:
    with live.open(is_quiet=True) as connection:
        condition = traces.condition(["study", "subject", "subject_id", "night_id"])
        theirs = values_if_stored(connection, f"select correction_id from corrections where {condition}")
        saved.remove([path for path, one in saved.corrections().items() if one and one.id in theirs])
        saved.keep_old_values({key: old for key, old in saved.old_values().items() if key not in theirs})
        # A case of the person that is not of a night names them in its message.
        cases = connection.execute("select case_id, night_id, message from finding_nights").fetchall()
        named = mention_of([traces.subject, *traces.nights])
        saved.withdraw(
            [case for case, night, text in cases if night in traces.night_ids or (named and re.search(named, text))]
        )


def _erase_from_live(revision: Revision, traces: Traces, saved: SavedRules) -> None:
    live, study = revision.warehouse, traces.study
    if left := sorted(set(revision.build.left.pop(study, [])) - traces.nights):
        revision.build.left[study] = left
    # One that is damaged is read again, without them.
    if (held := revision.before.studies.get(study)) and (snapshot := revision.lake.snapshot(held.snapshot_key)):
        revision.hold(snapshot_without(revision.lake, snapshot, traces, saved.key))
    # No table is carried over, so none can keep a row, not even among the bytes of deleted ones.
    revision.why_whole = "a person was erased"
    revision.publish()
    forget_build_before(live)
    clean_lake(live, revision.before.record, is_thorough=True)
    forget_names(live)
    if remains := [n for n in traces.lake_keys if any(live.lake.glob(night_folder("*", n)))]:
        raise HypnodbError(
            f"The person is erased from this database, but {live.lake} still has {some_of(sorted(remains))}: "
            "another database in this folder needs them, or they cannot be deleted. Erase the person there too."
        )


def _mentions(build: Warehouse, traces: Traces) -> list[str]:
    pattern, found = mention_of([traces.subject, *traces.nights]), []
    with build.open(is_quiet=True) as connection:
        for place, query in _OWN_TEXTS.items() if pattern else ():
            if any(re.search(str(pattern), text or "") for text in values_if_stored(connection, query, traces.study)):
                found.append(place)
    return found
