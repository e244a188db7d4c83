"""ActiLife's AGD file: a SQLite database of counts, with the sleep periods that were scored in it."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress

import numpy as np

from hypnodb.core.text_files import as_text
from hypnodb.ingest.clocks import moment_at
from hypnodb.ingest.identity import Identity
from hypnodb.ingest.limits import MOST_DEVICE_EPOCHS, refuse_beyond
from hypnodb.ingest.readers._activity import Epochs, Numbers, contents_of
from hypnodb.ingest.records import FileContents, UnreadableFile
from hypnodb.ingest.source import Reader, Source
from hypnodb.ingest.tables.cells import number_in

# Times are tenths of a microsecond since the year 1, on the local clock.
_TICKS_IN_S, _S_BEFORE_1970 = 10**7, 62_135_596_800
_MOST_VALUE_BYTES = 100_000
_MOST_STEPS = 100 * MOST_DEVICE_EPOCHS
_MOST_LISTED = 10_000


@contextmanager
def _opened(source: Source) -> Iterator[sqlite3.Connection]:
    """Immutable, so that no journal beside it is read or written, and no lock taken."""
    try:
        with closing(sqlite3.connect(f"{source.path.resolve().as_uri()}?mode=ro&immutable=1", uri=True)) as database:
            database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, _MOST_VALUE_BYTES)
            database.set_progress_handler(lambda: 1, _MOST_STEPS)
            database.text_factory = as_text
            database.executescript("pragma trusted_schema = off; pragma cell_size_check = on; pragma query_only = on")
            yield database
    except sqlite3.Error:
        raise UnreadableFile("it is damaged, or not a database of ActiLife") from None


def _columns(database: sqlite3.Connection, table: str) -> set[str]:
    """Those that are stored. A view, a virtual table or a generated column would run the file's own SQL."""
    query = "select sql from sqlite_master where type = 'table' and lower(name) = ? and rootpage > 0"
    if not any(str(sql).upper().startswith("CREATE TABLE") for (sql,) in database.execute(query, [table])):
        return set()
    return {row[1].casefold() for row in database.execute(f"pragma table_xinfo({table})") if not row[6]}


def _numbers(database: sqlite3.Connection, table: str, names: list[str], most_rows: int) -> Numbers:
    """A row per column. Whatever is not a number is NaN."""
    values = ", ".join(f"case when typeof({name}) in ('integer', 'real') then {name} end" for name in names)
    refuse_beyond(database.execute(f"select count(*) from {table}").fetchone()[0], most_rows, f"rows of {table}")
    rows = database.execute(f"select {values} from {table} limit {most_rows}").fetchall()
    numbers = np.array(rows, np.float64).reshape(-1, len(names)).T
    return np.where(np.isfinite(numbers), numbers, np.nan)


def _seconds(ticks: Numbers) -> Numbers:
    return np.rint(ticks / _TICKS_IN_S) - _S_BEFORE_1970


def _settings(database: sqlite3.Connection) -> dict[str, str]:
    if not _columns(database, "settings") >= {"settingname", "settingvalue"}:
        return {}
    rows = database.execute(f"select settingName, settingValue from settings limit {_MOST_LISTED}")
    return {str(name).casefold(): str(value or "") for name, value in rows}


def _read(source: Source) -> FileContents:
    with _opened(source) as database:
        stored = _columns(database, "data")
        if not stored >= {"datatimestamp", "axis1"}:
            raise UnreadableFile("it has no table of counts")
        names = ["datatimestamp", "axis1", *stored & {"lux"}]
        ticks, counts, *light = _numbers(database, "data", names, MOST_DEVICE_EPOCHS)
        rows = Epochs(_seconds(ticks), counts, light[0] if light else None)
        if _columns(database, "sleep") >= set(ends := ["inbedtimestamp", "outbedtimestamp"]):
            rows.rests = list(zip(*_seconds(_numbers(database, "sleep", ends, _MOST_LISTED)), strict=True))
        epoch_s = number_in(_settings(database).get("epochlength", ""))
    contents = contents_of(rows, "actigraph", source.options, epoch_s)
    contents.unused = [f'the column "{name[:40]}"' for name in sorted(stored - set(names))]
    return contents


def _identity(source: Source) -> Identity:
    with _opened(source) as database:
        settings = _settings(database)
    birth = ""
    with suppress(ValueError, OverflowError):
        birth = moment_at(int(settings.get("dateofbirth", "")) // _TICKS_IN_S - _S_BEFORE_1970).date().isoformat()
    return Identity(settings.get("subjectname", ""), birth, least_words=2)


READER = Reader("actigraph_agd", lambda source: source.suffix == ".agd", _read, order=12, read_identity=_identity)
