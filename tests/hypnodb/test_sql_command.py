import json

import pytest

from hypnodb import cli
from tests.support.running import environment, run_hypnodb

HEAVY = {"dbt", "great_expectations", "streamlit", "mne", "scipy", "numpy", "pyarrow", "pandas", "polars"}
LATENCIES = "select sol_min from night_summary order by night_id"


@pytest.fixture
def sql(scorings_warehouse, capsys):
    def run(*arguments):
        status = cli.main(["sql", "-w", str(scorings_warehouse), *map(str, arguments)])
        return status, *capsys.readouterr()

    return run


@pytest.mark.parametrize("options", [[], ["--format", "json"], ["--format", "csv"], ["-o", "a.parquet"]])
def test_a_plain_query_imports_no_heavy_library(scorings_warehouse, tmp_path, options):
    env = environment(PYTHONPROFILEIMPORTTIME="1")
    done = run_hypnodb("sql", LATENCIES, "-w", scorings_warehouse, *options, env=env, cwd=tmp_path)
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in done.stderr.splitlines()}
    assert done.returncode == 0
    assert "duckdb" in imported
    assert not imported & HEAVY


def test_a_pipe_is_read_as_a_script(scorings_warehouse):
    script = f"create temp table mine as {LATENCIES};\nfrom mine;\n"
    done = run_hypnodb("sql", "-w", scorings_warehouse, "--format", "csv", input=script)
    assert (done.stdout, done.stderr) == ("sol_min\n5.0\n10.0\n15.0\n", "")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_however_saved(sql, tmp_path, encoding):
    (tmp_path / "q.sql").write_bytes("-- a question\r\nselect 'Zoë' as name;\r\n".encode(encoding))
    assert sql("-f", tmp_path / "q.sql", "--format", "csv") == (0, "name\nZoë\n", "")


def test_our_functions_are_loaded_when_called(sql):
    status, out, _ = sql("select weibull_fit(list(duration_min)).shape as shape from bouts", "--format", "json")
    assert status == 0
    assert json.loads(out)[0]["shape"] > 0


@pytest.mark.parametrize(
    ("arguments", "status", "told"),
    [
        (["select tst from night_summary"], 1, "tst_min"),
        (["select no_such_function(1)"], 1, "no_such_function"),
        (["delete from nights"], 1, "read-only"),
        ([" -- nothing"], 2, "empty"),
        (["-f", "no-such-file.sql"], 2, "cannot be read"),
    ],
)
def test_a_mistake_is_a_message(sql, arguments, status, told):
    found, out, err = sql(*arguments)
    assert (found, out) == (status, "")
    assert told in err
    assert "Traceback" not in err
