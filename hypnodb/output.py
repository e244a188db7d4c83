"""Writes a query's result as a table, CSV, JSON, Parquet or a workbook."""

import sys
from argparse import ArgumentParser
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from hypnodb.errors import HypnodbError, UsageError

if TYPE_CHECKING:
    from duckdb import DuckDBPyRelation

FORMATS = ("table", "csv", "json", "parquet", "xlsx")
_BINARY = ("parquet", "xlsx")
_ROWS_ON_A_TERMINAL = 100
# A spreadsheet runs a cell of a CSV file that starts with one of these.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def add_output_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--format", choices=FORMATS, help="default: as the file's name ends, else table")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="write to a file, not to standard output")


def chosen_format(format_name: str | None, output: Path | None) -> str:
    suffix = output.suffix.lower().lstrip(".") if output else ""
    format_name = format_name or (suffix if suffix in FORMATS else "table")
    if format_name in _BINARY and output is None:
        raise UsageError(f"{format_name} is not text. Name a file for it: -o result.{format_name}")
    if suffix == "duckdb":
        raise UsageError(f"{output} would be overwritten with a result. Choose a file that is no database.")
    return format_name


def write_result(result: "DuckDBPyRelation", format_name: str, output: Path | None = None) -> None:
    """A file appears only once it is whole."""
    if output is None:
        _TEXT_WRITERS[format_name](result, sys.stdout)
        return
    from hypnodb.safe_files import written_beside

    try:
        with written_beside(output) as draft:
            if format_name == "parquet":
                result.write_parquet(str(draft))
            elif format_name == "xlsx":
                from hypnodb.workbooks import write_workbook

                write_workbook({"result": result}, draft)
            else:
                with draft.open("w", encoding="utf-8", newline="") as stream:
                    _TEXT_WRITERS[format_name](result, stream)
    except OSError as error:
        raise HypnodbError(f"{output} cannot be written: {error.strerror}. Close it, or choose another path.") from None


def _write_table(result: "DuckDBPyRelation", stream: TextIO) -> None:
    from contextlib import redirect_stdout

    # A pipe or a file gets every row and column; a terminal gets what fits, and DuckDB says what it left out.
    limits: Any = (
        {"max_rows": _ROWS_ON_A_TERMINAL}
        if stream.isatty()
        else dict.fromkeys(("max_rows", "max_width", "max_col_width"), 10**9)
    )
    with redirect_stdout(stream):
        result.show(**limits)


def _write_csv(result: "DuckDBPyRelation", stream: TextIO) -> None:
    import csv

    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(inert, result.columns))
    is_text = [str(kind) == "VARCHAR" for kind in result.types]
    for row in result.select("columns(*)::varchar").iter_rows():
        writer.writerow(inert(cell) if text and cell else cell for cell, text in zip(row, is_text, strict=True))


def inert(text: str) -> str:
    """Text that a spreadsheet will not run. A signed number, such as the stage code -1, is harmless."""
    is_harmless = not text.startswith(_FORMULA_STARTS) or text.lstrip("+-").replace(".", "", 1).isdigit() or text == "-"
    return text if is_harmless else f"'{text}"


def _write_json(result: "DuckDBPyRelation", stream: TextIO) -> None:
    import json

    separator = "[\n"
    for (text,) in result.set_alias("result row").select('to_json("result row")::varchar').iter_rows():
        if "NaN" in text or "Infinity" in text:
            # JSON has neither.
            text = json.dumps(json.loads(text, parse_constant=lambda _: None), ensure_ascii=False)
        stream.write(separator + text)
        separator = ",\n"
    stream.write("[]\n" if separator == "[\n" else "\n]\n")


_TEXT_WRITERS = {"table": _write_table, "csv": _write_csv, "json": _write_json}
