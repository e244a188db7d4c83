"""Writes a report's files, replacing those of an earlier report and nothing else."""

import hashlib
import re
from collections.abc import Mapping
from pathlib import Path

import duckdb
import pandas as pd

from hypnodb.analyses import page
from hypnodb.core.earlier_formats import tables_of_report
from hypnodb.core.errors import HypnodbError
from hypnodb.core.fingerprints import file_sha256
from hypnodb.core.own_files import OutputFolder
from hypnodb.output import write_file
from hypnodb.protected_files import refuse_warehouse_folder

PAGE = "report.html"
# The page ends with the hash of each file and of itself, so a folder that was moved or shared is still known as ours.
_CHECKSUM = re.compile(rb"<!-- sha256 ([0-9a-f]{64}) ([\w.-]+) -->\n")


def write_folder(folder: Path, html: str, tables: Mapping[str, pd.DataFrame], pictures: Mapping[str, bytes]) -> Path:
    names = [*(f"{name}.csv" for name in tables), *pictures]
    refuse_warehouse_folder(folder)
    try:
        if folder.exists() and not folder.is_dir():
            raise HypnodbError(f"{folder / PAGE} cannot be written: {folder} is a file. Choose a folder with -o.")
        earlier = _earlier_files(folder)
        output = OutputFolder(folder, "report", lambda path: earlier.get(path.name) == file_sha256(path))
        output.refuse_foreign([*names, PAGE])
        with duckdb.connect() as connection:
            for name, rows in tables.items():
                with output.writing(f"{name}.csv") as draft:
                    write_file(connection.from_df(rows), "csv", draft)
        for name, content in pictures.items():
            with output.writing(name) as draft:
                draft.write_bytes(content)
        content = html.encode() + b"".join(_checksum_comment(file_sha256(folder / name), name) for name in names)
        with output.writing(PAGE) as draft:
            draft.write_bytes(content + _checksum_comment(hashlib.sha256(content).hexdigest(), PAGE))
        # A table of the report that this one replaces would pass for one of its own.
        output.remove_others([*names, PAGE], also=earlier)
    except (OSError, duckdb.IOException) as error:
        reason = getattr(error, "strerror", error)
        raise HypnodbError(f"{folder / PAGE} cannot be written: {reason}. Choose another folder with -o.") from None
    return folder / PAGE


def _checksum_comment(sha256: str, name: str) -> bytes:
    return f"<!-- sha256 {sha256} {name} -->\n".encode()


def _earlier_files(folder: Path) -> dict[str, str]:
    """The files that the page in the folder vouches for, with their hashes."""
    path = folder / PAGE
    if not path.is_file() or page.POLICY.encode() not in (content := path.read_bytes()):
        return {}
    if checksums := list(_CHECKSUM.finditer(content)):
        files = {checksum[2].decode(): checksum[1].decode() for checksum in checksums}
        is_unchanged = content[checksums[-1].start() :] == _checksum_comment(
            hashlib.sha256(content[: checksums[-1].start()]).hexdigest(), PAGE
        )
        return files | {PAGE: file_sha256(path) if is_unchanged else ""}
    tables = tables_of_report(path, page.tables_in(content.decode(errors="replace")))
    return {} if tables is None else {file.name: file_sha256(file) for file in [*tables, path]}
