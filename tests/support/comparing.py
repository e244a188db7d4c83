"""Whole warehouses and lakes, as values that can be compared."""

import hypnodb
from tests.support.running import value

# These say when and in which order builds ran, not what the data is.
HISTORY_TABLES = ("builds",)
HISTORY_COLUMNS = ("is_new", "n_new", "n_mended")


def contents(connection, tables, but=HISTORY_COLUMNS):
    """Each table's number of rows, and a hash of them that does not depend on their order."""
    kept = f"columns(lambda name: name not in {list(but)}::text[])"
    return {
        table: value(connection, f"select (count(*), sum(hash(row))) from (select {kept} from {table}) as row")
        for table in tables
    }


def marts(warehouse):
    with hypnodb.connect(warehouse) as connection:
        return contents(
            connection, [name for (name,) in connection.sql("show tables").fetchall() if name not in HISTORY_TABLES]
        )
