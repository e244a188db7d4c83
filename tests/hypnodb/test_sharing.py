"""Exports of a cohort, in SPSS and Stata, and de-identified: what they hold, and what no byte of them may."""

import datetime as dt
import json
import re
import shutil
import subprocess
import zipfile

import duckdb
import polars as pl
import pyreadstat
import pytest

import hypnodb
from hypnodb import cli
from hypnodb.core.errors import HypnodbError, UsageError
from hypnodb.manage.export.labelled_files import variable_names
from hypnodb.manage.export.tables import export
from tests.support.managed_study import PEOPLE, PLANTED
from tests.support.running import rows, value

pytestmark = pytest.mark.slow


def tables_in(folder):
    return {path.stem: pl.read_parquet(path) for path in folder.glob("*.parquet")}


def manifest_in(folder):
    return json.loads((folder / "manifest.json").read_text("utf-8"))


def test_a_cohort_takes_only_its_rows_of_every_table(managed, tmp_path):
    export(tmp_path, warehouse=managed.warehouse)
    export(tmp_path, tables=["findings"], warehouse=managed.warehouse)
    result = export(tmp_path, "csv", cohort="drug", where="age < 45", warehouse=managed.warehouse)
    assert (result.chosen.n_nights, result.chosen.n_subjects) == (2, 2)
    # The export of everyone that lay there is gone.
    assert not list(tmp_path.glob("*.parquet"))
    text = "".join(path.read_text("utf-8") for path in tmp_path.iterdir())
    assert set(re.findall(r"p0\d(?:_[ab])?", text)) == {"p02", "p03", "p02_b", "p03_b"}
    # A diary entry of no night is its person's, and one of another night is not chosen.
    assert pl.read_csv(tmp_path / "diaries.csv")["date"].to_list() == ["2024-03-20"]
    filters = manifest_in(tmp_path)["filters"]
    assert (filters["cohort"], filters["where"]) == ("drug", "age < 45")
    assert "cohort_summary" in filters["tables_that_describe_everyone"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cohort": "drugs"}, 'Did you mean "drug"'),
        ({"where": "agee > 3"}, "age"),
        ({"where": "age > 200"}, "No night is chosen"),
        ({"at": "frist"}, 'Did you mean "first"'),
        ({"deidentify": True, "tables": ["studies"]}, "cannot hold studies"),
        ({"deidentify": True, "keep_columns": ["surname"]}, "seems to identify"),
    ],
)
def test_a_wrong_export_writes_nothing(managed, tmp_path, options, message):
    with pytest.raises(HypnodbError, match=message):
        export(tmp_path / "out", warehouse=managed.warehouse, **options)
    assert not (tmp_path / "out").exists()


def test_the_manifest_and_empty_columns(managed, tmp_path):
    result = export(tmp_path, tables=["night_features", "cap_summary"], drop_empty=True, warehouse=managed.warehouse)
    tables, manifest = tables_in(tmp_path), manifest_in(tmp_path)
    features = tables["night_features"]
    assert set(tables) == {"night_features", "data_dictionary"}
    assert "cap_rate_pct" in result.empty_columns["night_features"]
    assert max(features.null_count().row(0)) < features.height
    assert tables["data_dictionary"].filter(table_name="night_features")["column_name"].to_list() == features.columns
    assert (manifest["build"]["build_id"], manifest["n_corrections"]) == (2, {"applied": 7})
    assert manifest["settings"]["clinic"]["methods"]["delta_band_hz"] == [0.5, 3.5]
    assert {"column": "age", "old_value": "292"}.items() <= manifest["corrections"][0].items()
    cited = " ".join(one["citation"] for one in manifest["references"])
    assert ("Hermans" in cited, "Chouvarda" in cited) == (True, False)
    export(tmp_path, tables=["nights"], at="first", warehouse=managed.warehouse)
    assert (manifest_in(tmp_path)["build"]["frozen_as"], manifest_in(tmp_path)["corrections"]) == ("first", [])


@pytest.mark.parametrize("format_name", ["sav", "dta"])
def test_spss_and_stata_files_carry_values_labels_and_units(managed, tmp_path, format_name):
    export(tmp_path, format_name, warehouse=managed.warehouse)
    read = getattr(pyreadstat, f"read_{format_name}")
    frame, meta = read(str(tmp_path / f"night_features.{format_name}"))
    with hypnodb.connect(managed.warehouse) as connection:
        ours = connection.sql("from night_features").df()
    renamed = manifest_in(tmp_path).get("renamed_columns", {}).get("night_features", {})
    assert list(frame) == [renamed.get(name, name) for name in ours]
    assert frame["tst_min"].tolist() == ours["tst_min"].tolist()
    assert frame["is_excluded"].tolist() == ours["is_excluded"].tolist()
    first = frame.set_index("night").loc["p01_a"]
    assert (first["listed_date"], first["started_at"]) == (dt.date(2024, 3, 4), dt.datetime(2024, 3, 4, 23))
    assert meta.column_names_to_labels["tst_min"].endswith(" [min]")
    assert meta.variable_value_labels["is_excluded"] == {0: "false", 1: "true"}
    if not shutil.which("Rscript") or subprocess.run(["Rscript", "-e", "library(haven)"], check=False).returncode:
        pytest.skip("R with haven is not installed")
    script = f"""all <- sapply(list.files(pattern = "{format_name}$"), haven::read_{format_name}, simplify = FALSE)
        x <- all[["night_features.{format_name}"]]
        label <- attr(x$tst_min, "label")
        cat(sum(x$tst_min), format(min(x$listed_date)), sum(is.na(x$started_at)), label, sep = "|")"""
    said = subprocess.run(["Rscript", "-e", script], cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert said == f"{ours['tst_min'].sum():g}|2024-03-04|9|{meta.column_names_to_labels['tst_min']}"


def test_names_fit_stata_and_stay_apart():
    long = "first_cycle_occipital_{}_gamma_beta_uv2"
    names = variable_names([long.format("n2"), long.format("n3"), "in", "_5mg", "größe", "gr__e", "Ok"], "dta")
    assert all(re.fullmatch(r"[A-Za-z]\w{0,31}", name, re.ASCII) for name in names.values())
    assert (len(set(names.values())), names["in"], names["gr__e"], names["Ok"]) == (7, "v_in", "gr__e", "Ok")


def test_a_database_has_plain_tables_with_comments(managed, tmp_path):
    (path,) = export(tmp_path, "duckdb", where="subject = 'p01'", warehouse=managed.warehouse).files
    with duckdb.connect(path, read_only=True) as connection:
        assert value(connection, "select count(*) from night_features") == 2
        assert not rows(connection, "from duckdb_columns() where not internal and comment is null")


def bytes_of(path):
    """Also as they are once unpacked."""
    yield path.name.encode() + path.read_bytes()
    if path.suffix == ".parquet":
        yield str(pl.read_parquet(path).to_dict(as_series=False)).encode()
        yield pl.read_parquet(path).select(pl.selectors.temporal()).write_csv().encode()
    elif path.suffix == ".xlsx":
        with zipfile.ZipFile(path) as archive:
            yield from map(archive.read, archive.namelist())
    elif path.suffix == ".sav":
        yield pyreadstat.read_sav(str(path))[0].to_csv().encode()
    elif path.suffix == ".duckdb":
        with duckdb.connect(path, read_only=True) as connection:
            for (table,) in connection.sql("show tables").fetchall():
                yield connection.sql(f"from {table}").df().to_csv().encode()


def planted_in(folder, managed):
    content = b"\n".join(part for path in folder.iterdir() for part in bytes_of(path)).lower()
    key = (managed.warehouse / "saved/.pseudonym.key").read_text() if folder.name == "safe" else "no key"
    wanted = [*PLANTED, "clinic/p0", "p01_a", "2024-03-04", "2024-03-05", managed.study.as_posix(), key]
    return {word for word in wanted if re.search(rb"(?<![a-z])" + re.escape(word.lower().encode()), content)}


@pytest.mark.parametrize("format_name", ["parquet", "csv", "xlsx", "sav", "dta", "duckdb"])
def test_no_planted_identity_is_in_any_byte(managed, tmp_path, format_name):
    options = {"where": "technician <> 'Snark'"} if format_name == "csv" else {}
    if format_name not in ("parquet", "csv"):
        # Those two cover every table, and the slower formats get the same rows.
        options["tables"] = ["night_features", "subjects", "nights", "diaries", "events", "channels", "corrections"]
    export(tmp_path / "safe", format_name, deidentify=True, warehouse=managed.warehouse, **options)
    assert planted_in(tmp_path / "safe", managed) == set()


def test_the_search_finds_what_an_ordinary_export_holds(managed, tmp_path):
    export(tmp_path, warehouse=managed.warehouse)
    # The header's name is never stored.
    assert set(PLANTED) - planted_in(tmp_path, managed) == {"Quastenflosser"}


def test_pseudonyms_join_dates_keep_their_gaps_and_ages_are_capped(managed, tmp_path, capsys):
    call = ["export", str(tmp_path / "a"), "--deidentify", "--keep-columns", "dose", "-w", str(managed.warehouse)]
    assert cli.main(call) == 0
    said = capsys.readouterr().err
    assert all(words in said for words in ("no legal guarantee", "technician", "mine", "label_as_scored", "placebo"))
    tables = tables_in(tmp_path / "a")
    nights = tables["nights"].join(tables["subjects"], on="subject_id").sort("dose", "condition")
    assert nights["age"].to_list() == [90, 90, 29, 29, 40, 40, 50, 50, 60, 60]
    assert nights["subject"].n_unique() == len(PEOPLE)
    drug, placebo = (nights.filter(condition=name)["listed_date"] for name in ("drug", "placebo"))
    assert {gap.days for gap in drug - placebo} == {9}
    shifts = [(dt.date(2024, 3, 4) - day).days for day in placebo]
    assert ({days % 7 for days in shifts}, min(shifts) > 0, len(set(shifts)) > 1) == ({0}, True, True)
    linked = tables["diaries"].join(tables["nights"], on="night_id")
    assert {gap.days for gap in linked["date"] - linked["listed_date"]} == {1}
    assert tables["epochs"]["night_id"].is_sorted()
    assert set(tables["epochs"]["night_id"]) == set(nights["night_id"])
    with hypnodb.connect(managed.warehouse) as connection:
        measures = rows(
            connection,
            "select column_name from data_dictionary where table_name = 'night_features' and role = 'measure'",
        )
        assert value(connection, "select sum(tst_min) from night_features") == tables["night_features"]["tst_min"].sum()
    assert {row["column_name"] for row in measures} <= set(tables["night_features"].columns)

    export(tmp_path / "b", tables=["nights", "signal_epochs"], at="first", deidentify=True, warehouse=managed.warehouse)
    assert set(tables_in(tmp_path / "b")["nights"]["night_id"]) == set(nights["night_id"])
    other = shutil.copytree(managed.warehouse, tmp_path / "other", ignore=shutil.ignore_patterns("*.key"))
    export(tmp_path / "c", tables=["nights"], deidentify=True, warehouse=other)
    assert set(tables_in(tmp_path / "c")["nights"]["night_id"]).isdisjoint(nights["night_id"])


def test_keeping_columns_needs_deidentify(managed, tmp_path):
    with pytest.raises(UsageError, match="goes with --deidentify"):
        export(tmp_path, keep_columns=["dose"], warehouse=managed.warehouse)
