"""Queries that users keep: plain files in the warehouse's folder, which `hypnodb sql -f` runs too.

They lie beside the folder `saved`, because a change in that one has the marts built again.
"""

import hashlib
import re
import threading
from pathlib import Path

from hypnodb.core.errors import HypnodbError, UsageError
from hypnodb.core.own_files import remove_listed, written_beside
from hypnodb.core.text_files import decode
from hypnodb.core.warehouse import Warehouse

_NAME_LINE = "-- name: "
_SWAPPING = threading.Lock()


def saved_queries(warehouse: Warehouse) -> dict[str, str]:
    """The SQL by name. A file that was put there by hand has its file's name."""
    return {name: sql for name, (_, sql) in sorted(_files(warehouse).items())}


def save_query(warehouse: Warehouse, name: str, sql: str) -> str:
    """In place of one with that name. Gives the name as it was kept."""
    name = " ".join(name.split())
    if not name or not sql.strip():
        raise UsageError("A saved query needs a name and some SQL.")
    # A name may hold anything, and two may differ only in case or punctuation.
    words = re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")[:40] or "query"
    new_path = _folder(warehouse) / f"{words}-{hashlib.sha256(name.encode()).hexdigest()[:6]}.sql"
    path, _ = _files(warehouse).get(name, (new_path, ""))
    try:
        with written_beside(path) as draft:
            draft.write_text(f"{_NAME_LINE}{name}\n{sql.strip()}\n", encoding="utf-8")
    except OSError as error:
        raise _not_written(path, error) from None
    return name


def swap_query(warehouse: Warehouse, name: str, old: str | None, new: str | None) -> None:
    """Saves `new`, or with None deletes, unless the name holds something other than `old` by then."""
    with _SWAPPING:
        if saved_queries(warehouse).get(name) != old:
            raise UsageError(f'Someone changed the query "{name}" just now. Try again to see what it holds.')
        if new is None:
            delete_query(warehouse, name)
        else:
            save_query(warehouse, name, new)


def delete_query(warehouse: Warehouse, name: str) -> None:
    if found := _files(warehouse).get(name):
        try:
            remove_listed(_folder(warehouse), [found[0].name])
        except OSError as error:
            raise _not_written(found[0], error) from None


def _folder(warehouse: Warehouse) -> Path:
    return warehouse.folder / "queries"


def _files(warehouse: Warehouse) -> dict[str, tuple[Path, str]]:
    files = {}
    for path in sorted(_folder(warehouse).glob("[!.]*.sql")):
        try:
            text = decode(path.read_bytes())
        except OSError as error:
            text = f"-- {path.name} cannot be read: {error.strerror}."
        first_line, _, rest = text.partition("\n")
        is_named = first_line.startswith(_NAME_LINE)
        name = first_line.removeprefix(_NAME_LINE).strip() if is_named else path.stem
        files[path.stem if name in files else name] = (path, (rest if is_named else text).strip())
    return files


def _not_written(path: Path, error: OSError) -> HypnodbError:
    return HypnodbError(f"{path} cannot be changed: {error.strerror}. Check that you may write in that folder.")
