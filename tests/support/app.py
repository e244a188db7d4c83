"""Runs the app's pages without a browser, and reads what they show."""

import json
import os
import shutil
from contextlib import contextmanager
from unittest import mock

import duckdb
import pyarrow as pa
from streamlit.testing.v1 import AppTest

from hypnodb.app.server import SCRIPT

PAGES = ("overview", "cohorts", "night", "misperception", "dynamics", "analyses", "audit", "sql")
ODD_TEXT = """ O'Neil "a" <img src=/planted.png> ![b](/planted.png) **c** :smile: $d$ {e} \\ & #?"""


@contextmanager
def edited_copy(warehouse, folder):
    """A warehouse's database without its lake, open for writing."""
    with duckdb.connect(shutil.copy(warehouse / "hypnodb.duckdb", folder / "hypnodb.duckdb")) as connection:
        yield folder, connection


class Visit(AppTest):
    """A visitor of one warehouse. A run that ends in an exception fails the test."""

    def _run(self, *arguments, **options):
        with mock.patch.dict(os.environ, HYPNODB_WAREHOUSE=str(self.warehouse)):
            super()._run(*arguments, **options)
        assert not self.exception, "\n".join([self.exception[0].message, *self.exception[0].stack_trace])
        return self

    def widget(self, kind, label):
        (found,) = [widget for widget in getattr(self, kind) if widget.label.replace("\\", "") == label]
        return found

    def view(self, tab):
        self.session_state["view"] = tab
        return self.run()

    @property
    def metrics(self):
        return {metric.label: metric.value for metric in self.metric}

    @property
    def problems(self):
        return [f"{error.value} {' '.join(code.value for code in self.code)}" for error in self.error]

    @property
    def markup(self):
        return "".join(element.proto.body for element in self.get("html"))

    @property
    def charts(self):
        return [ShownChart(element.proto) for element in self.get("vega_lite_chart")]


class ShownChart:
    def __init__(self, message):
        self.spec = json.loads(message.spec)
        self.text = json.dumps(self.spec, ensure_ascii=False)
        tables = [dataset.data.data for dataset in message.datasets] + [message.data.data]
        self.tables = [pa.ipc.open_stream(table).read_pandas() for table in tables if table]

    def table_with(self, *columns):
        return max((table for table in self.tables if set(columns) <= set(table)), key=len)


def visit(warehouse, page, state=None, **address):
    app = Visit(str(SCRIPT), default_timeout=300)
    app.warehouse = warehouse
    app.query_params.update(address)
    for key, value in (state or {}).items():
        app.session_state[key] = value
    return app.switch_page(f"views/{page}.py").run()
