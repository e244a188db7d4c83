"""Warehouses that are edited copies of the shared ones, which is far quicker than building them."""

import pytest

from tests.support.app import ODD_TEXT, edited_copy


@pytest.fixture(scope="session")
def empty_warehouse(scorings_warehouse, tmp_path_factory):
    """As after dropping the last study."""
    with edited_copy(scorings_warehouse, tmp_path_factory.mktemp("empty")) as (folder, connection):
        for (table,) in connection.sql("select table_name from duckdb_tables()").fetchall():
            if table not in ("builds", "data_dictionary"):
                connection.execute(f"delete from {table}")
    return folder


@pytest.fixture(scope="session")
def odd_warehouse(demo_warehouse, tmp_path_factory):
    """The demo without its lake, and with quotes, HTML and Markdown in its study, ids, labels and findings."""
    with edited_copy(demo_warehouse, tmp_path_factory.mktemp("odd")) as (folder, connection):
        columns = connection.execute(
            "select table_name, column_name from duckdb_columns() semi join duckdb_tables() using (table_name) "
            "where column_name in ? and data_type = 'VARCHAR'",
            [["study", "night_id", "subject_id", "subject", "group_name", "scorer", "cohort", "message", "fix"]],
        ).fetchall()
        for table, column in columns:
            connection.execute(f"update {table} set {column} = {column} || ?", [ODD_TEXT])
    return folder
