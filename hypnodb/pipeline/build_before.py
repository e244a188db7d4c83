"""The database that the last build replaced, for `hypnodb diff`. Like its lake files, it goes with the next build."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

import duckdb

from hypnodb.core.earlier_formats import rows_if_stored
from hypnodb.core.errors import HypnodbError
from hypnodb.core.own_files import remove_listed
from hypnodb.core.safe_files import written_beside
from hypnodb.core.warehouse import Warehouse

_PERSONAL = "select study, table_name, column_name from personal_columns where not is_left_out"


def path_before(warehouse: Warehouse) -> Path:
    return warehouse.lake / "records" / f"{warehouse.database.stem}.before.duckdb"


def forget_build_before(warehouse: Warehouse) -> None:
    with suppress(OSError):
        remove_listed(warehouse.lake, [path_before(warehouse).relative_to(warehouse.lake).as_posix()])


def keep_build_before(warehouse: Warehouse, draft: Path) -> None:
    """Unless the draft is rid of a column that identifies people. No build fails for want of it."""
    forget_build_before(warehouse)
    with suppress(OSError, HypnodbError, duckdb.Error):
        before = _personal_columns(warehouse)
        if not before or before <= _personal_columns(Warehouse(draft)):
            with written_beside(path_before(warehouse)) as kept:
                try:
                    # A published file is never written again, so a link costs nothing.
                    os.link(warehouse.database, kept)
                except OSError:
                    shutil.copyfile(warehouse.database, kept)


def _personal_columns(warehouse: Warehouse) -> set[tuple[str, ...]]:
    with warehouse.open(is_quiet=True) as connection:
        return {tuple(row.values()) for row in rows_if_stored(connection, _PERSONAL)}
