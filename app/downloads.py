"""A table as a file, written as `hypnodb sql` writes it: text that looks like a formula stays text."""

import tempfile
from functools import partial
from pathlib import Path

import duckdb
import pandas as pd
import pyarrow as pa
import streamlit as st

from hypnodb.output import write_result

_FORMATS = {"csv": "CSV", "xlsx": "Excel", "parquet": "Parquet"}


def download_buttons(rows: pa.Table | pd.DataFrame, name: str) -> None:
    """A file is made only when its button is pressed."""
    with st.container(horizontal=True):
        for suffix, label in _FORMATS.items():
            if suffix != "xlsx" or fits_a_workbook(rows):
                content = partial(as_file, rows, suffix)
                st.download_button(
                    label,
                    content,
                    f"{name}.{suffix}",
                    key=f"{name}.{suffix}",
                    on_click="ignore",
                    icon=":material/download:",
                )


def fits_a_workbook(rows: pa.Table | pd.DataFrame) -> bool:
    """A list of samples is longer than a cell can be."""
    return isinstance(rows, pd.DataFrame) or not any(map(pa.types.is_nested, rows.schema.types))


def as_file(rows: pa.Table | pd.DataFrame, format_name: str) -> bytes:
    with duckdb.connect() as connection, tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"result.{format_name}"
        connection.register("result", rows)
        write_result(connection.sql("from result"), format_name, path)
        return path.read_bytes()
