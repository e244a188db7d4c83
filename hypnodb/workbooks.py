"""Writes results to an xlsx workbook, in which text stays text."""

import datetime as dt
import math
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import IO, Any

import xlsxwriter
from duckdb import DuckDBPyRelation

from hypnodb.errors import HypnodbError

MOST_ROWS = 1_048_575
_MOST_CHARACTERS = 32_767
_TIME_FORMATS = {dt.datetime: "yyyy-mm-dd hh:mm:ss", dt.date: "yyyy-mm-dd", dt.time: "hh:mm:ss"}


def write_workbook(sheets: Mapping[str, DuckDBPyRelation], target: Path | IO[bytes]) -> None:
    try:
        with xlsxwriter.Workbook(target, {"constant_memory": True, "remove_timezone": True}) as workbook:
            for name, result in sheets.items():
                _write_sheet(workbook, name, result)
    except xlsxwriter.exceptions.FileCreateError as error:
        raise error.args[0] from None


def _write_sheet(workbook: Any, name: str, result: DuckDBPyRelation) -> None:
    sheet = workbook.add_worksheet(name[:31])
    formats = {kind: workbook.add_format({"num_format": pattern}) for kind, pattern in _TIME_FORMATS.items()}
    bold = workbook.add_format({"bold": True})
    for column, heading in enumerate(result.columns):
        sheet.set_column(column, column, max(len(heading) + 2, 19 if "TIME" in str(result.types[column]) else 12))
        sheet.write_string(0, column, heading, bold)
    sheet.freeze_panes(1, 0)
    for number, row in enumerate(result.iter_rows(), 1):
        if number > MOST_ROWS:
            raise HypnodbError(f"{name} has more rows than a sheet holds ({MOST_ROWS:,}). Use CSV or Parquet.")
        for column, value in enumerate(row):
            if isinstance(value, bool):
                sheet.write_boolean(number, column, value)
            elif isinstance(value, int | float | Decimal):
                if math.isfinite(value):
                    sheet.write_number(number, column, float(value))
            elif type(value) in formats:
                sheet.write_datetime(number, column, value, formats[type(value)])
            elif value is not None:
                if len(text := str(value)) > _MOST_CHARACTERS:
                    raise HypnodbError(f"{result.columns[column]} is too long for a cell. Use CSV or Parquet.")
                sheet.write_string(number, column, text)
