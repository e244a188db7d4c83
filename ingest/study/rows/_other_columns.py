"""Sets the user's own columns beside ours."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from hypnodb.ingest.lake_tables import LakeTable, Rows

# Marks a user's column in the lake, where it could otherwise take the name of one of ours.
PREFIX = "other:"


def with_other_columns(table: LakeTable, rows: Rows, others: Sequence[dict[str, Any]]) -> pl.DataFrame:
    names = dict.fromkeys(name for row in others for name in row)
    # Where two files disagree on a column's type, Polars takes one that holds both.
    columns = [pl.Series(PREFIX + name, [row.get(name) for row in others], strict=False) for name in names]
    return pl.DataFrame(table.arrow(rows)).with_columns(
        column.cast(pl.String) if column.dtype == pl.Null else column for column in columns
    )
