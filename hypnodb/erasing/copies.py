"""Makes a frozen database, and a study's snapshot in the lake, anew without one person."""

import shutil

import duckdb
import msgspec
import pyarrow as pa
import pyarrow.parquet as pq
from duckdb import DuckDBPyConnection

from hypnodb.core.earlier_formats import is_shared_cache_key
from hypnodb.core.fingerprints import file_sha256
from hypnodb.core.own_files import remove_scratch
from hypnodb.core.safe_files import scratch_file
from hypnodb.core.sql_text import identifier, literal
from hypnodb.core.warehouse import CATALOG, Warehouse
from hypnodb.erasing.traces import Traces
from hypnodb.freezing import sealed
from hypnodb.ingest.corrections.saved import SAVED
from hypnodb.ingest.lake import ACTIVITY_CACHE, Lake, Snapshot, cache_key, night_of
from hypnodb.pipeline.frozen import Frozen, read_frozen, release_files, save_frozen, viewed_files
from hypnodb.pipeline.raw_layer import nights_in

_TABLES = f"""
select table_name, list(column_name) from duckdb_columns() semi join duckdb_tables() using (table_oid)
where database_name = '{CATALOG}' group by table_name
"""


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
