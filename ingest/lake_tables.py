"""Declares the tables that ingest writes. A model reads a measure's as `measured(name)`, others as a source."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from hypnodb.core.findings import Finding
from hypnodb.core.modules import modules_in
from hypnodb.core.own_files import scratch_file
from hypnodb.core.registry import our_entries
from hypnodb.ingest.lake import Lake

TEXT, NUMBER, SINGLE, INTEGER, FLAG = pa.string(), pa.float64(), pa.float32(), pa.int32(), pa.bool_()
DATE, TIMESTAMP = pa.date32(), pa.timestamp("us")

# Rows as dicts, columns by name, or a Polars or Arrow table.
Rows = Sequence[Mapping[str, Any]] | Mapping[str, Any] | Any


@dataclass(frozen=True)
class Column:
    """Of a published table. It has the facts that a model's column has in its YAML."""

    type: pa.DataType
    description: str
    title: str | None = None
    # Where the name does not end in it.
    unit: str | None = None
    # It joins night_features, so its table may have one row for a night at most.
    is_feature: bool = False
    # Whether a de-identified export holds it. By default numbers and flags may leave, and text may not.
    may_leave: bool | None = None


@dataclass(frozen=True, eq=False)
class LakeTable:
    """Add columns freely, but rename none: a study that is not built again keeps its old files."""

    name: str
    columns: dict[str, pa.DataType]
    # Written by a measure, a file per night. `night_id` is added from the file's folder.
    is_per_night: bool = False
    # A mart is a view on it, through `lake(name)` in dbt.
    is_viewed: bool = False
    # It also holds the user's own columns, which are not declared.
    has_other_columns: bool = False
    parquet_options: dict[str, Any] = field(default_factory=dict)
    # Of one that is published as it is, with no model.
    description: str = ""
    facts: dict[str, Column] = field(default_factory=dict)

    @classmethod
    def published(cls, name: str, description: str, /, **columns: Column) -> "LakeTable":
        """A measure's table that users see under this name, with `night_id` added."""
        types = {name: column.type for name, column in columns.items()}
        return cls(name, types, is_per_night=True, description=description, facts=columns)

    @property
    def features(self) -> list[str]:
        return [name for name, column in self.facts.items() if column.is_feature]

    @property
    def schema(self) -> pa.Schema:
        return pa.schema(self.columns)

    def arrow(self, rows: Rows) -> pa.Table:
        """NaN in a column of numbers becomes NULL."""
        if isinstance(rows, Sequence):
            return pa.Table.from_pylist(list(rows), self.schema)
        if isinstance(rows, Mapping):
            arrays = [_array(rows[name], kind) for name, kind in self.columns.items()]
            return pa.Table.from_arrays(arrays, schema=self.schema)
        table = pa.table(rows)
        others = [column for column in table.schema if column.name not in self.columns]
        schema = pa.schema([*self.schema, *(others if self.has_other_columns else [])])
        return table.select(schema.names).cast(schema)


def _array(values: Any, kind: pa.DataType) -> pa.Array:
    return values.cast(kind) if isinstance(values, pa.Array) else pa.array(values, kind, from_pandas=True)


Output = tuple[LakeTable, Rows] | Finding


def write_tables(
    lake: Lake, outputs: Iterable[Output], folder_of: Callable[[str], str], findings: list[Finding]
) -> dict[str, str]:
    """Writes a file for each table that has rows, a row group for each piece, and gives the files by table.

    The findings among `outputs` are added to `findings`.
    """
    writers: dict[str, tuple[Path, pq.ParquetWriter]] = {}
    with ExitStack() as drafts:
        with ExitStack() as closing:
            for output in outputs:
                if isinstance(output, Finding):
                    findings.append(output)
                    continue
                table, piece = output[0], output[0].arrow(output[1])
                if table.features and piece.num_rows + (table.name in writers) > 1:
                    raise ValueError(f"{table.name} has features, so it takes one row for a night")
                if piece.num_rows or table.is_per_night:
                    if table.name not in writers:
                        draft = drafts.enter_context(scratch_file(lake.root))
                        writer = closing.enter_context(pq.ParquetWriter(draft, piece.schema, **table.parquet_options))
                        writers[table.name] = draft, writer
                    writers[table.name][1].write_table(piece)
        return {name: lake.seal(draft, folder_of(name)) for name, (draft, _) in writers.items()}


@cache
def lake_tables() -> dict[str, LakeTable]:
    values = [value for module in modules_in("hypnodb.ingest.study.rows") for value in vars(module).values()]
    values += [table for measure in our_entries("measure") for table in measure.gives]
    return {table.name: table for table in values if isinstance(table, LakeTable)}
