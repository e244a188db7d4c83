"""Erases a person from the live build, the frozen ones and the lake.

The steps come in an order that a kill cannot spoil: the next call, or build, goes on from there.
"""

import os
import re
import secrets
import shutil
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from pathlib import Path

import duckdb
import msgspec
import pyarrow as pa
import pyarrow.parquet as pq
from duckdb import DuckDBPyConnection

from hypnodb.core.earlier_formats import is_shared_cache_key, values_if_stored
from hypnodb.core.errors import HypnodbError, UsageError
from hypnodb.core.fingerprints import file_sha256
from hypnodb.core.own_files import remove_scratch, scratch_file
from hypnodb.core.sql_text import identifier, literal
from hypnodb.core.warehouse import CATALOG, Warehouse
from hypnodb.core.wording import counted, did_you_mean, some_of
from hypnodb.ingest.lake import ACTIVITY_CACHE, Lake, Snapshot, cache_key, night_folder, night_of, person_key
from hypnodb.ingest.study.corrections.erased import erasure_of, mention_of
from hypnodb.ingest.study.corrections.saved import SAVED, SavedRules
from hypnodb.manage.freezing import sealed
from hypnodb.pipeline.cleaning import clean_lake
from hypnodb.pipeline.dbt_runner import forget_names
from hypnodb.pipeline.frozen import Frozen, read_frozen, release_files, save_frozen, viewed_files
from hypnodb.pipeline.publishing import forget_build_before, path_before
from hypnodb.pipeline.raw_layer import nights_in
from hypnodb.pipeline.reporting import Reporter
from hypnodb.pipeline.revision import Revision, revising

_OWN_TEXTS = {
    "the study's settings": "select settings from studies where study = $1",
    "a cohort's conditions": "select conditions::text from cohorts where coalesce(study, $1) = $1",
    "a model of your own": "select sql from own_models where study = $1",
    "another correction": "select concat_ws(' ', reason, value, old_value) from corrections where study = $1",
}

_TABLES = f"""
select table_name, list(column_name) from duckdb_columns() semi join duckdb_tables() using (table_oid)
where database_name = '{CATALOG}' group by table_name
"""


@dataclass
class Traces:
    study: str
    subject: str
    nights: set[str] = field(default_factory=set)
    # The paths and hashes of the files that hold nobody else.
    files: set[tuple[str, str | None]] = field(default_factory=set)

    @property
    def night_ids(self) -> set[str]:
        return {f"{self.study}/{night}" for night in self.nights}

    @property
    def lake_keys(self) -> set[str]:
        """What the folders of their own files in the lake are named by."""
        return self.night_ids | {person_key(f"{self.study}/{self.subject}")}

    @property
    def mention(self) -> str | None:
        """A pattern for text of their study that names them."""
        return mention_of([self.subject, *self.nights, *(path for path, _ in self.files)])

    def gather(self, connection: DuckDBPyConnection) -> None:
        """Adds what one build knows of them."""
        own = "from nights where subject_id = ?", [f"{self.study}/{self.subject}"]
        self.nights |= {night for (night,) in connection.execute(f"select night {own[0]}", own[1]).fetchall()}
        # A file that was cut into several nights names none of them.
        has_devices = connection.execute("from duckdb_tables() where table_name = 'device_files'").fetchall()
        query = f"""
            with used as (
                select study, subject_id, unnest([scoring_file, recording_file]) as file from nights
                {"union all select study, subject_id, file from device_files" if has_devices else ""}
            )
            select file, if(count(*) over (partition by sha256) = 1, sha256, null)
            from source_files where study = $2
            qualify night_id in (select night_id {own[0].replace("?", "$1")})
                or file in (select file from used where study = $2 group by file having bool_and(subject_id = $1))
        """
        self.files |= set(connection.execute(query, [*own[1], self.study]).fetchall())

    def condition(self, columns: Collection[str]) -> str | None:
        """True for their rows of a table with these columns. None if it can have none."""
        by_id = {"subject_id": [f"{self.study}/{self.subject}"], "night_id": self.night_ids}
        by_name = {"subject": [self.subject], "file": {path for path, _ in self.files}}
        # Beside an id, a night's name may be one that was only typed, such as 1.
        by_name |= {} if "night_id" in columns or "subject_id" in columns else {"night": self.nights}
        tests = [_among(name, values) for name, values in by_id.items() if name in columns]
        named = [_among(name, values) for name, values in by_name.items() if name in columns]
        if "check_name" in columns and "message" in columns:
            named += [f"regexp_matches(message, {literal(self.mention)})"] if self.mention else []
            tests += [f"regexp_matches(message, {literal(ids)})" for ids in [mention_of(self.night_ids)] if ids]
        if "study" in columns or not tests:
            of_study = f"study::text = {literal(self.study)} and " if "study" in columns else ""
            tests += [f"({of_study}{test})" for test in named]
        return f"coalesce({' or '.join(tests)}, false)" if tests else None

    def redactions(self, columns: Collection[str]) -> dict[str, str]:
        """By column: its value without their names, for the rows of other people."""
        found = {}
        if "duplicate_of" in columns:
            found["duplicate_of"] = f"if({_among('duplicate_of', self.night_ids)}, null, duplicate_of)"
        if self.mention and "check_name" in columns:
            for column in (name for name in ("fix", "advice", "correction", "setting") if name in columns):
                redacted = rf"regexp_replace({column}, {literal(self.mention)}, '\1[erased]\3', 'g')"
                found[column] = f"if(study = {literal(self.study)}, {redacted}, {column})"
        return found


def _among(column: str, values: Iterable[str]) -> str:
    return f"list_contains([{', '.join(map(literal, sorted(values)))}]::text[], {column}::text)"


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


def erase_from_frozen(frozen: Warehouse, traces: Traces) -> None:
    """Nothing is computed again, so every other person's values and the pooled ones stay as they were."""
    remove_scratch(frozen.draft)
    frozen.draft.mkdir()
    edited, compact = frozen.draft_of(CATALOG), frozen.draft_of("compact")
    shutil.copyfile(frozen.database, edited)
    with duckdb.connect(config=frozen.connection_settings()) as connection:
        connection.execute(f"attach {literal(edited)} as {CATALOG}; use {CATALOG}")
        for table, columns in connection.execute(_TABLES).fetchall():
            if condition := traces.condition(columns):
                connection.execute(f"delete from {identifier(table)} where {condition}")
            for column, redacted in traces.redactions(columns).items():
                connection.execute(f"update {identifier(table)} set {column} = {redacted}")
        connection.execute("update studies set n_nights = (select count(*) from nights where study = studies.study)")
        before = viewed_files(connection)
        files = [name for macro, names in before.items() for name in _keep_others(connection, macro, names, traces)]
        # Deleted rows stay in a file's bytes, so it is copied into a new one.
        connection.execute(f"attach {literal(compact)} as compact (storage_version 'v1.0.0')")
        connection.execute(f"copy from database {CATALOG} to compact; checkpoint compact; detach compact")
    release_files(frozen, [name for names in before.values() for name in names])
    record = read_frozen(frozen) or Frozen("0001-01-01", [file_sha256(frozen.database)], [])
    record.sha256s.append(sealed(compact))
    save_frozen(frozen, record)
    compact.replace(frozen.database)
    save_frozen(frozen, Frozen(record.frozen_at, record.sha256s[-1:], files))
    remove_scratch(frozen.draft)


def _keep_others(connection: DuckDBPyConnection, macro: str, files: list[str], traces: Traces) -> list[str]:
    kept = [name for name in files if night_of(name) not in traces.lake_keys]
    if kept != files:
        rows = connection.sql(f"from {macro}()")
        types = dict(zip(map(identifier, rows.columns), rows.types, strict=True))
        nothing = f"select {', '.join(f'null::{kind} as {name}' for name, kind in types.items())} where false"
        query = " union all ".join(f"select {', '.join(types)} from {part}" for part in nights_in(kept))
        connection.execute(f"create or replace macro {macro}() as table {query or nothing}")
    return kept


def snapshot_without(lake: Lake, snapshot: Snapshot, traces: Traces, saved_key: str | None) -> Snapshot:
    """It needs no source file. The cache of the files' contents is given up, so the next build reads them again."""
    files, n_nights = {}, snapshot.n_nights
    for table, names in snapshot.files.items():
        if kept := [_filtered(lake, table, n, traces) for n in names if night_of(n) not in traces.lake_keys]:
            files[table] = kept
    if "nights" in files:
        n_nights = sum(pq.read_metadata(lake.root / name).num_rows for name in files["nights"])
    theirs = {cache_key(traces.study, name) for name in ("files", "snapshot", ACTIVITY_CACHE)}
    theirs |= {
        cache_key(traces.study, work, night_id) for night_id in traces.night_ids for work in ("samples", "staging")
    }
    paths = {path for path, _ in traces.files}
    theirs |= {cache_key(traces.study, "sha256", path) for path in paths}
    return lake.save_snapshot(
        msgspec.structs.replace(
            snapshot,
            files=files,
            n_nights=n_nights,
            nights={name: hashes for name, hashes in snapshot.nights.items() if name not in traces.nights},
            cache_keys=[key for key in snapshot.cache_keys if key not in theirs and not is_shared_cache_key(key)],
            other_files={path: key for path, key in snapshot.other_files.items() if path not in paths}
            | {SAVED: saved_key or ""},
        )
    )


def _filtered(lake: Lake, table: str, name: str, traces: Traces) -> str:
    if night_of(name):
        return name
    with pq.ParquetFile(lake.root / name) as file:
        rows = file.read()
    # Arrow cannot filter the kind of text that Polars writes.
    rows = rows.cast(pa.schema(f.with_type(pa.string()) if f.type == pa.string_view() else f for f in rows.schema))
    ours = [column for column in rows.column_names if not column.startswith("other:")]
    if not (condition := traces.condition(ours)):
        return name
    redactions = traces.redactions(ours)
    with duckdb.connect() as connection:
        cells = [f"not {condition} as is_kept", *(f"{text} as {column}" for column, text in redactions.items())]
        judged = connection.from_arrow(rows.select(ours)).select(", ".join(cells)).to_arrow_table()
    for column in redactions:
        rows = rows.set_column(rows.column_names.index(column), column, judged[column].cast(pa.string()))
    with scratch_file(lake.root) as draft:
        pq.write_table(rows.filter(judged["is_kept"]), draft)
        return lake.seal(draft, f"tables/{table}")
