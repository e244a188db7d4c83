"""The fences around typed SQL. What counts as reading is tested with the guard itself."""

import io

import fastexcel
import psutil
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from hypnodb.app.console import Limits, run_confined, run_query
from hypnodb.app.saved_queries import delete_query, save_query, saved_queries
from hypnodb.app.widgets.downloads import as_file
from hypnodb.core.errors import HypnodbError
from hypnodb.core.warehouse import Warehouse
from hypnodb.query.connection import run_statements


@pytest.fixture(autouse=True)
def on_the_demo(demo_warehouse, monkeypatch):
    monkeypatch.setenv("HYPNODB_WAREHOUSE", str(demo_warehouse))


def test_a_query_reads_the_lake_and_calls_functions_from_any_folder(tmp_path, monkeypatch):
    (tmp_path / "duckdb.py").write_text("raise SystemExit('the wrong duckdb')")
    monkeypatch.chdir(tmp_path)
    answer = run_query(
        "select band_power(samples, rate_hz, 1, 4) >= 0 a, 2 a from signal_epochs where rate_hz > 8 limit 1; -- one"
    )
    assert (answer.rows.to_pylist(), answer.cut_at) == ([{"a": True, "a_1": 2}], None)


@pytest.mark.parametrize("text", ["copy (select 1) to '{folder}/copied.csv'", "from '{folder}/private.csv'"])
def test_files_are_neither_written_nor_read(tmp_path, text):
    (tmp_path / "private.csv").write_text("a\n1\n")
    with pytest.raises(HypnodbError, match=r"run here|read here"):
        run_query(text.format(folder=tmp_path))
    assert [path.name for path in tmp_path.iterdir()] == ["private.csv"]


def test_the_connection_is_confined_even_without_the_guard(tmp_path):
    (tmp_path / "private.csv").write_text("a\n1\n")
    with pytest.raises(HypnodbError, match="Permission Error"):
        run_confined(run_statements, f"from '{tmp_path}/private.csv'")


def test_a_result_is_cut_only_beyond_the_limit():
    whole, cut = (run_query(f"from range({n}) order by 1 desc", Limits(n_rows=3)) for n in (3, 4))
    assert (whole.cut_at, cut.cut_at, cut.rows.column(0).to_pylist()) == (None, "3 rows", [3, 2, 1])


def test_wide_rows_are_cut_by_size():
    answer = run_query("select repeat('a', 1000) from range(5000)", Limits(result_mb=1))
    assert (len(answer.rows), answer.cut_at) == (900, "1 MB")


def test_one_slow_function_is_stopped_and_leaves_no_process():
    before = psutil.Process().children()
    with pytest.raises(HypnodbError, match=r"time limit of 1\.5 s"):
        run_query("select levenshtein(repeat('a', 900000), repeat('b', 900000))", Limits(time_s=1.5))
    assert set(psutil.Process().children()) <= set(before)


def test_memory_that_duckdb_does_not_count_is_limited():
    with pytest.raises(HypnodbError, match="memory limit of 400 MB"):
        run_query("select md5(repeat('a', 900_000_000))", Limits(memory_mb=400))


def test_an_error_in_a_late_row_is_a_message():
    with pytest.raises(HypnodbError, match="planted"):
        run_query("select if(i = 40000, error('planted'), i) from range(45000) t(i)")


def test_downloads_keep_a_formula_as_text():
    rows = pa.table({"name": ["=1+1"], "n": [2]})
    assert as_file(rows, "csv") == b"name,n\n'=1+1,2\n"
    assert fastexcel.read_excel(as_file(rows, "xlsx")).load_sheet(0).to_polars().rows() == [("=1+1", 2)]
    assert pq.read_table(io.BytesIO(as_file(rows, "parquet"))).to_pylist() == rows.to_pylist()


def test_saved_queries_keep_any_name_and_stay_out_of_the_build(tmp_path):
    warehouse = Warehouse(tmp_path)
    names = ["../up", "con", "Nuit é", "nuit É", "a\nb"]
    for number, name in enumerate([*names, "con"]):
        save_query(warehouse, name, f"select {number}")
    (tmp_path / "queries" / "by hand.sql").write_bytes("select 'é'\r\n".encode("utf-16"))
    delete_query(warehouse, "Nuit é")
    expected = {
        "../up": "select 0",
        "con": "select 5",
        "nuit É": "select 3",
        "a b": "select 4",
        "by hand": "select 'é'",
    }
    assert saved_queries(warehouse) == expected
    assert [path.name for path in tmp_path.iterdir()] == ["queries"]
    with pytest.raises(HypnodbError, match="needs a name"):
        save_query(warehouse, " ", "select 1")
