"""Checks the database, the lake and the studies' files against their hashes."""

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import duckdb

from hypnodb.core.errors import HypnodbError
from hypnodb.core.fingerprints import file_sha256
from hypnodb.core.sql_text import identifier
from hypnodb.core.warehouse import Warehouse
from hypnodb.core.wording import counted
from hypnodb.ingest.lake import Lake, is_whole, manifest_file
from hypnodb.pipeline.folders import PathLike
from hypnodb.pipeline.frozen import frozen_problems
from hypnodb.pipeline.record import Contents, published_contents
from hypnodb.pipeline.reporting import Reporter

_REBUILD = "Run `hypnodb build` with no study, which makes it again"


@dataclass
class Verification:
    """True if all is as it was built."""

    n_lake_files: int = 0
    n_source_files: int = 0
    # Each names the file, what is wrong with it, and the way out.
    problems: list[str] = field(default_factory=list)

    def __bool__(self) -> bool:
        return not self.problems

    def __str__(self) -> str:
        files = f"{counted(self.n_lake_files, 'file')} of the lake and {counted(self.n_source_files, 'source file')}"
        verdict = f"{counted(len(self.problems), 'problem')}." if self.problems else "all is as it was built."
        return "\n".join([*self.problems, f"Checked the database, {files}: {verdict}"])


def verify(warehouse: PathLike | None = None, *, quiet: bool = True) -> Verification:
    """Checks the database, the lake, the frozen builds and the sources against their hashes.

    A damaged file of the lake is marked, so that the next build makes it again.

    Parameters
    ----------
    warehouse
        The warehouse's folder. By default `HYPNODB_WAREHOUSE`, else `./warehouse`.
    quiet
        Prints no progress.

    Returns
    -------
    Verification
        True if all is as it was built. Its `problems` name each file and the way out.
    """
    place, reporter, found = Warehouse(warehouse), Reporter(is_quiet=quiet), Verification()
    if not place.record.exists():
        place.open().close()
    contents = published_contents(place)
    found.problems += _of_database(place, contents)
    _check_lake(Lake(place.lake), contents, found, reporter)
    found.problems += frozen_problems(place)
    with suppress(HypnodbError, duckdb.Error), place.open(is_quiet=True) as connection:
        query = "select study, file, sha256 from source_files where sha256 is not null order by all"
        _check_sources(connection.execute(query).fetchall(), contents, found, reporter)
    reporter.end_line()
    return found


def _of_database(warehouse: Warehouse, contents: Contents) -> Iterator[str]:
    if warehouse.write_ahead_log.exists():
        yield f"{warehouse.write_ahead_log} holds changes by another program. `hypnodb build` undoes them."
    if contents.builds and contents.builds[-1]["format_version"] == 1:
        # It has no hash on record, but DuckDB checks each block that it reads.
        try:
            with warehouse.open(is_quiet=True) as connection:
                for (table,) in connection.execute("select table_name from duckdb_tables()").fetchall():
                    connection.execute(f"select max(hash(whole)) from {identifier(table)} as whole").fetchall()
        except duckdb.Error:
            yield f"{warehouse.database} is damaged. {_REBUILD}."
    elif contents.flaw:
        yield f"{warehouse.database}: {contents.flaw}. {_REBUILD}."


def _check_lake(lake: Lake, contents: Contents, found: Verification, reporter: Reporter) -> None:
    owners = {held.snapshot_key: study for study, held in contents.studies.items()}
    names: dict[str, str | None] = dict.fromkeys(filter(None, [contents.live.work_file]))
    for key in contents.live.snapshot_keys:
        snapshot = lake.manifest(key)
        listed = [name for files in snapshot.files.values() for name in files] if snapshot else [manifest_file(key)]
        names |= dict.fromkeys(listed, owners.get(key))
    for number, (name, study) in enumerate(names.items()):
        reporter.progress("Checking the lake", number, len(names))
        found.n_lake_files += 1
        if not is_whole(path := lake.root / name):
            way_out = f'{_REBUILD} from the folder of "{study}"' if study else _REBUILD
            found.problems.append(f"{path} is {'damaged' if path.exists() else 'missing'}. {way_out}.")
            # A build hashes only the files that were touched since it listed them.
            with suppress(OSError):
                os.utime(path)


def _check_sources(
    files: list[tuple[str, str, str]], contents: Contents, found: Verification, reporter: Reporter
) -> None:
    folders = {study: Path(held.folder) for study, held in contents.studies.items()}
    for study in [study for study, folder in folders.items() if not folder.is_dir()]:
        found.problems.append(f'The folder of "{study}" is missing: {folders.pop(study)}. Check that it is mounted.')
    for number, (study, file, sha256) in enumerate(entry for entry in files if entry[0] in folders):
        reporter.progress("Checking the sources", number, len(files))
        found.n_source_files += 1
        try:
            problem = None if file_sha256(folders[study] / file) == sha256 else "has changed since it was read"
        except OSError as error:
            problem = f"cannot be read ({error.strerror})"
        if problem:
            found.problems.append(f'{folders[study] / file} {problem}. Put it back, or build "{study}" again.')
