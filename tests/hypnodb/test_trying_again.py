"""What failed is tried again by the next build, and so is SQL that rests on more than the tables."""

from unittest import mock

import duckdb
import pytest

import hypnodb
from hypnodb.pipeline.own_models.model import is_volatile
from hypnodb.pipeline.own_models.running import AddingCursor
from tests.support.made import ORDINARY_NIGHT, write, write_stages
from tests.support.running import in_process, value

PLUGIN = """
import hypnodb

@hypnodb.sql_function()
def hours(minutes: float) -> float:
    "Hours."
    return minutes / 60
"""


@pytest.fixture
def lab(tmp_path):
    write_stages(tmp_path / "lab/p1.txt", ORDINARY_NIGHT)
    with in_process():
        yield tmp_path / "lab", tmp_path / "w"


def asked(warehouse, query):
    with hypnodb.connect(warehouse) as connection:
        return value(connection, query)


@pytest.mark.slow
def test_a_model_that_ran_out_of_memory_is_built_by_the_next_build(lab):
    study, warehouse = lab
    write(study / "models/big.sql", "select count(*) as n from {{ ref('epochs') }}")
    with mock.patch.object(AddingCursor, "_execute_in_time", side_effect=duckdb.OutOfMemoryException("Out of Memory")):
        hypnodb.build(study, warehouse=warehouse)
        # The same failure is no news, so the build before stays there to compare with.
        assert not hypnodb.build(study, warehouse=warehouse).was_rebuilt
    assert "Out of Memory" in asked(warehouse, "select problem from own_models")
    assert hypnodb.build(study, warehouse=warehouse, memory="4GB").was_rebuilt
    assert asked(warehouse, "from big") == 700
    assert asked(warehouse, "select count(*) from findings where check_name = 'user_model'") == 0
    assert not hypnodb.build(study, warehouse=warehouse).was_rebuilt


@pytest.mark.slow
def test_a_feature_model_that_failed_once_joins_the_features_in_the_next_build(lab):
    study, warehouse = lab
    write(
        study / "models/features/half.sql", "select night_id, tst_min / 2 as half_min from {{ ref('night_summary') }}"
    )
    execute, errors = AddingCursor._execute_in_time, [duckdb.OutOfMemoryException("Out of Memory")]

    def failing_once(cursor, sql):
        if "create table" in sql and errors:
            raise errors.pop()
        execute(cursor, sql)

    with mock.patch.object(AddingCursor, "_execute_in_time", failing_once):
        hypnodb.build(study, warehouse=warehouse)
    assert asked(warehouse, "select count(*) from findings where check_name = 'feature_not_joined'") == 1
    hypnodb.build(study, warehouse=warehouse)
    assert asked(warehouse, "select half_min = tst_min / 2 from night_features")


@pytest.mark.slow
def test_what_calls_a_plugins_function_outlives_a_saved_cohort_and_returns_with_the_plugin(lab, tmp_path):
    study, warehouse = lab
    plugin, members = write(tmp_path / "mine.py", PLUGIN), "select count(*) from cohort_members where cohort = 'long'"
    write(study / "study.toml", '[cohorts]\nlong = ["hours(tst_min) > 5"]')
    write(study / "models/slept.sql", "select round(hours(tst_min)) as h from night_summary")
    write(study / "models/sizes.sql", "select count(distinct cohort) as n from cohort_members")
    hypnodb.build(study, warehouse=warehouse, plugins=plugin)
    n_cohorts = asked(warehouse, "from sizes")
    hypnodb.save_cohort("other", ["tst_min > 1"], warehouse=warehouse)
    assert [asked(warehouse, query) for query in (members, "from slept", "from sizes")] == [1, 6, n_cohorts + 1]

    hypnodb.save_correction("lab", "set", subject="p1", column="age", value=40, reason="Asked", warehouse=warehouse)
    assert "hours" in asked(warehouse, "select problem from cohorts where cohort = 'long'")
    hypnodb.build(study, warehouse=warehouse, plugins=plugin)
    assert [asked(warehouse, query) for query in (members, "from slept")] == [1, 6]


@pytest.mark.slow
def test_a_model_on_the_clock_the_environment_or_the_dictionary_runs_each_time(lab, monkeypatch):
    study, warehouse = lab
    write(study / "models/stamp.sql", "select current_timestamp::text as at")
    write(study / "models/after.sql", "from {{ ref('stamp') }}")
    write(study / "models/features/site.sql", "select night_id, '{{ env_var(\"SITE\") }}' as site from nights")
    write(
        study / "models/listed.sql",
        "select list(distinct table_name order by table_name) as names from data_dictionary",
    )
    queries = ("from after", "select site from night_features", "from listed")
    found = []
    for site in ("north", "south"):
        monkeypatch.setenv("SITE", site)
        hypnodb.build(study, warehouse=warehouse)
        found.append([asked(warehouse, query) for query in queries])
    (first_at, first_site, first_names), (at, site, names) = found
    assert first_at < at
    assert (first_site, site) == ("north", "south")
    assert first_names == names
    assert "night_summary" in names


@pytest.mark.parametrize(
    ("sql", "expected"),
    [
        *((f"select {call}", True) for call in ("now()", "CURRENT_DATE", "today ()", "random()", "uuidv7()")),
        *((f"select {call}", True) for call in ("get_current_timestamp()", "age(started_at)", "{{ run_started_at }}")),
        ("from nights using sample 3", True),
        ("from duckdb_columns()", True),
        ("select age, random_arm, current_dose, known(1) from subjects", False),
    ],
)
def test_volatile_sql_is_told_from_plain(sql, expected):
    assert is_volatile(sql) == expected
