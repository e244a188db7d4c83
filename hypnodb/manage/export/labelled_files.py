"""Formats that carry each column's description: SPSS, Stata and DuckDB."""

import errno
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from duckdb import DuckDBPyConnection, DuckDBPyRelation

from hypnodb.core.own_files import remove_scratch
from hypnodb.core.sql_text import identifier, literal
from hypnodb.manage.export.sheets import Sheet
from hypnodb.query.connection import query_result

# In bytes: a variable's name, its label, and the file's label.
_LIMITS = {"sav": (64, 255, 64), "dta": (32, 80, 80)}
_RESERVED = {
    "sav": re.compile(r"all|and|by|eq|ge|gt|le|lt|ne|not|or|to|with", re.IGNORECASE),
    "dta": re.compile(r"byte|double|float|if|in|int|long|using|with|str(\d+|L)"),
}
_NUMBERS = ("boolean", "tinyint", "smallint", "integer", "bigint", "hugeint", "ubigint", "float", "double", "decimal")
_TIMES = ("date", "timestamp", "time")
# SPSS takes no longer text.
_MOST_BYTES = 32_767

# By column, and under "" for the table: its description and unit.
Described = Mapping[str, tuple[str | None, str | None]]


def variable_names(columns: Iterable[str], format_name: str) -> dict[str, str]:
    """Names that the program takes. A long one loses its middle, since the end holds the unit."""
    longest, names = _LIMITS[format_name][0], dict[str, str]()
    columns = list(columns)
    taken = {column.casefold() for column in columns}
    for column in columns:
        name = re.sub(r"[^A-Za-z0-9_]", "_", column).strip("_")
        name = name if name[:1].isalpha() and not _RESERVED[format_name].fullmatch(name) else f"v_{name}".rstrip("_")
        candidate, number = name, 0
        while len(candidate) > longest or (candidate != column and candidate.casefold() in taken):
            number += 1
            is_long = len(name) + len(f"_{number}") > longest
            candidate = (
                f"{name[: longest - 14 - len(str(number))]}_{number}_{name[-12:]}" if is_long else f"{name}_{number}"
            )
        names[column] = candidate
        taken.add(candidate.casefold())
    return names


def has_too_long_text(rows: DuckDBPyRelation) -> bool:
    texts = [f"max(strlen(#{n}::text))" for n, kind in enumerate(rows.types, 1) if kind.id not in (*_NUMBERS, *_TIMES)]
    return bool(rows.aggregate(f"greatest({', '.join(['0', *texts])}, 0 * count(*))").fetchall()[0][0] > _MOST_BYTES)


def write_labelled(rows: DuckDBPyRelation, format_name: str, path: Path, described: Described) -> None:
    """A flag becomes 0 and 1 with value labels, a list becomes text, and missing text is empty."""
    import pyreadstat

    names, (_, label_bytes, title_bytes) = variable_names(rows.columns, format_name), _LIMITS[format_name]
    kinds = {name: kind.id for name, kind in zip(rows.columns, rows.types, strict=True)}
    cells = (
        f"#{number}::double"
        if kind in _NUMBERS
        else f"#{number}"
        if kind in _TIMES
        else f"coalesce(#{number}::text, '')"
        for number, kind in enumerate(kinds.values(), 1)
    )
    frame = rows.select(
        ", ".join(f"{cell} as {identifier(n)}" for cell, n in zip(cells, names.values(), strict=True))
    ).pl()
    labels = {}
    for column, name in names.items():
        description, unit = described.get(column, (None, None))
        ending = f" [{unit}]" if unit else ""
        text = (f"{column}: " if name != column else "") + (description or column)
        labels[name] = _cut(text, label_bytes - len(ending.encode())) + ending
    flags = {names[column]: {0: "false", 1: "true"} for column, kind in kinds.items() if kind == "boolean"}
    title = _cut(described.get("", ("", None))[0] or "", title_bytes)
    options: dict[str, Any] = {"file_label": title, "column_labels": labels, "variable_value_labels": flags}
    try:
        if format_name == "sav":
            pyreadstat.write_sav(frame, str(path), row_compress=True, **options)
        else:
            pyreadstat.write_dta(frame, str(path), version=14, **options)
    except pyreadstat.ReadstatError as error:
        if "Unable to write" not in str(error):
            raise
        raise OSError(errno.ENOSPC, str(error)) from None


def _cut(text: str, most_bytes: int) -> str:
    if len(text.encode()) <= most_bytes:
        return text
    return text.encode()[: most_bytes - 3].decode(errors="ignore").rpartition(" ")[0] + "..."


def write_database(
    connection: DuckDBPyConnection, sheets: Iterable[Sheet], path: Path, described: Mapping[str, Described]
) -> None:
    """Plain tables with comments, in the format that every DuckDB since 1.0 opens."""
    # DuckDB takes no empty file for a new database.
    remove_scratch(path)
    connection.execute(f"attach {literal(path)} as exported (read_write, type duckdb, storage_version 'v1.0.0')")
    try:
        for sheet in sheets:
            table = f"exported.main.{identifier(sheet.name)}"
            query_result(connection, f"create table {table} as {sheet.query}")
            for column, (text, _) in described.get(sheet.name, {}).items():
                if text and (not column or column in sheet.cells):
                    what = f"column {table}.{identifier(column)}" if column else f"table {table}"
                    connection.execute(f"comment on {what} is {literal(text)}")
        connection.execute("checkpoint exported")
    finally:
        connection.execute("detach exported")
