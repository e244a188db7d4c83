import duckdb
import fastexcel
import pytest

from hypnodb import cli
from hypnodb.core.errors import UsageError
from hypnodb.core.own_files import OutputFolder
from hypnodb.manage.export.tables import export
from hypnodb.query import workbooks
from tests.support.running import value


@pytest.fixture
def warehouse(tmp_path):
    """Only what an export looks at."""
    folder = tmp_path / "it's a [warehouse]"
    folder.mkdir()
    with duckdb.connect(folder / "hypnodb.duckdb") as connection:
        connection.execute(
            f"""
            create table builds as select 1 as format_version;
            create table studies as select 'clinic' as study, '{(tmp_path / "clinic").resolve()}' as folder;
            create table subjects as from (values ('=1+1', 0.1::double), ('Zoë', null)) as t(subject, bmi);
            create table epochs as select range as epoch from range(50);
            create table cap_summary as select 1 as n_cycles where false;
            create view beats as select 0.8 as rr_s;
            create view signal_epochs as select [1.0, 2.0] as samples;
            create table data_dictionary as
                select table_name, column_name, column_index as position, data_type, null::text as unit,
                    comment as description, null::text as role, null::text as source_table
                from duckdb_columns() where not internal;
            insert into data_dictionary (table_name, column_name, data_type)
                values ('data_dictionary', 'table_name', 'VARCHAR');
            """
        )
    return folder


WRITTEN = {"beats", "builds", "cap_summary", "data_dictionary", "epochs", "studies", "subjects"}


def test_parquet_of_a_real_build_equals_its_tables(scorings_warehouse, tmp_path):
    result = export(tmp_path, warehouse=scorings_warehouse)
    assert {"night_summary", "epochs", "data_dictionary"} <= {path.stem for path in result.files}
    with duckdb.connect() as connection:
        connection.execute(f"attach '{scorings_warehouse / 'hypnodb.duckdb'}' as built (read_only)")
        for name in ("night_summary", "epochs", "subjects"):
            exported = connection.read_parquet(str(tmp_path / f"{name}.parquet")).fetchall()
            assert exported == connection.sql(f"from built.{name}").fetchall() != []
        described = f"select list(distinct table_name) from '{tmp_path / 'data_dictionary.parquet'}'"
        assert set(value(connection, described)) == {path.stem for path in tmp_path.glob("*.parquet")}


def test_csv(warehouse, tmp_path):
    result = export(tmp_path / "out", "csv", warehouse=warehouse)
    assert {path.name for path in (tmp_path / "out").iterdir()} == {f"{name}.csv" for name in WRITTEN} | {
        "manifest.json"
    }
    assert (tmp_path / "out/subjects.csv").read_text("utf-8") == "subject,bmi\n'=1+1,0.1\nZoë,\n"
    assert (tmp_path / "out/cap_summary.csv").read_text() == "n_cycles\n"
    assert result.left_out == ["signal_epochs"]


def test_one_workbook(warehouse, tmp_path):
    (path,) = export(tmp_path / "out", "xlsx", warehouse=warehouse).files
    workbook = fastexcel.read_excel(path)
    assert set(workbook.sheet_names) == WRITTEN
    assert workbook.load_sheet("subjects").to_polars().rows() == [("=1+1", 0.1), ("Zoë", None)]


def test_a_table_too_long_for_a_sheet_goes_beside_it_whole(warehouse, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(workbooks, "MOST_ROWS", 49)
    assert cli.main(["export", str(tmp_path / "out"), "--format", "xlsx", "-w", str(warehouse)]) == 0
    assert "written as CSV beside it: epochs" in capsys.readouterr().err
    assert len((tmp_path / "out/epochs.csv").read_text().splitlines()) == 51
    assert "epochs" not in fastexcel.read_excel(tmp_path / "out/hypnodb.xlsx").sheet_names


def test_so_does_one_with_a_text_too_long_for_a_cell(warehouse, tmp_path):
    with duckdb.connect(warehouse / "hypnodb.duckdb") as connection:
        connection.execute("alter table builds add column settings varchar default repeat('x', 40000)")
    assert export(tmp_path / "out", "xlsx", warehouse=warehouse).too_long == ["builds"]
    assert "x" * 40_000 in (tmp_path / "out/builds.csv").read_text()


def test_named_tables_alone(warehouse, tmp_path):
    result = export(tmp_path / "out", "csv", tables=["signal_epochs"], warehouse=warehouse)
    assert [path.stem for path in result.files] == ["data_dictionary", "signal_epochs"]
    assert "subjects" not in result.files[0].read_text()
    with pytest.raises(UsageError, match='Did you mean "subjects"'):
        export(tmp_path / "out", tables=["subject"], warehouse=warehouse)


def test_it_replaces_an_earlier_export_and_nothing_else(warehouse, tmp_path):
    assert export(tmp_path / "out", "csv", warehouse=warehouse) == export(tmp_path / "out", "csv", warehouse=warehouse)
    (tmp_path / "subjects.csv").write_text("mine")
    with pytest.raises(UsageError, match=r"subjects\.csv, which would be overwritten"):
        export(tmp_path, "csv", warehouse=warehouse)
    assert (tmp_path / "subjects.csv").read_text() == "mine"


def test_it_writes_nothing_into_a_study(warehouse, tmp_path):
    with pytest.raises(UsageError, match="lies in the study clinic"):
        export(tmp_path / "clinic" / "tables", warehouse=warehouse)
    assert not (tmp_path / "clinic").exists()


@pytest.mark.parametrize("beside", ["data_dictionary.xlsx", "data_dictionary.csv", "hypnodb.xlsx"])
def test_a_file_named_like_ours_vouches_for_nothing(beside, warehouse, tmp_path):
    for name in ("subjects.csv", beside):
        (tmp_path / name).write_text("mine")
    with pytest.raises(UsageError, match="would be overwritten"):
        export(tmp_path, "csv", tables=["subjects"], warehouse=warehouse)
    assert [(tmp_path / name).read_text() for name in ("subjects.csv", beside)] == ["mine"] * 2


def test_an_exported_file_that_was_edited_is_the_users(warehouse, tmp_path):
    export(tmp_path / "out", "csv", warehouse=warehouse)
    with (tmp_path / "out/subjects.csv").open("a") as stream:
        stream.write("my note,1\n")
    with pytest.raises(UsageError, match=r"holds subjects\.csv,"):
        export(tmp_path / "out", "csv", warehouse=warehouse)


@pytest.mark.parametrize("kind", ["csv", "parquet", "xlsx"])
def test_an_export_without_a_receipt_is_known_by_its_dictionary(kind, scorings_warehouse, tmp_path):
    first = export(tmp_path, kind, tables=["subjects", "nights"], warehouse=scorings_warehouse)
    OutputFolder(tmp_path, "export").receipt.unlink()
    assert export(tmp_path, kind, tables=["subjects", "nights"], warehouse=scorings_warehouse) == first
