"""A study's own expectations, on small tables."""

import duckdb
import pytest

from hypnodb.core.settings.audit import OwnExpectation
from hypnodb.expectations.running import run_own

BETWEEN = "expect_column_values_to_be_between"


@pytest.fixture(scope="module")
def marts():
    with duckdb.connect() as connection:
        yield connection.execute("""
            create table bouts as from (values
                ('a/1', 'REM', 2.0::double, 1, date '2024-03-01'), ('a/1', 'REM', 95, 2, null),
                ('a/1', 'NREM', 91, 3, null), ('a/2', '<i>', null, null, date '1985-01-01'),
                ('ab/1', 'REM', 500, 1, null)
            ) as t(night_id, state, duration_min, bout, date);
            create table subjects as from (values ('a/p', 'a', 17), ('a/q', 'a', 30)) as t(subject_id, study, age);
            create table builds as select 1 as build_id;
        """)


def run(marts, table, expectation, where=None, with_pages=False, study="a", **arguments):
    return run_own(marts, study, OwnExpectation("mine", table, expectation, arguments, where), with_pages)


def counts(outcome):
    return [(row["n_failed"], row["n_checked"]) for row in outcome.counts]


def test_a_nights_failing_rows_are_one_case_and_other_studies_are_left_out(marts):
    outcome = run(marts, "bouts", BETWEEN, column="duration_min", max_value=90)
    (case,) = outcome.cases
    assert case["night_id"] == "a/1"
    assert case["message"] == (
        "1: duration_min in bouts is 91, one of 2 rows that fail. "
        "Expected column values to be between (max_value = 90)."
    )
    assert counts(outcome) == [(2, 3)]


def test_where_chooses_the_rows(marts):
    assert counts(run(marts, "bouts", BETWEEN, "state = 'NREM' or false", column="duration_min", max_value=90)) == [
        (1, 1)
    ]


def test_missing_values_are_looked_at_where_they_are_the_point(marts):
    outcome = run(marts, "bouts", "expect_column_values_to_not_be_null", column="bout")
    assert [(case["night_id"], case["observed"]) for case in outcome.cases] == [("a/2", "empty")]
    assert counts(outcome) == [(1, 4)]


def test_a_person_is_named_but_is_no_night(marts):
    (case,) = run(marts, "subjects", BETWEEN, column="age", min_value=18).cases
    assert case["night_id"] is None
    assert case["message"].startswith("p: age in subjects is 17.")


def test_dates_are_given_as_the_settings_keep_them(marts):
    (case,) = run(marts, "bouts", BETWEEN, column="date", min_value="2020-01-01").cases
    assert case["night_id"] == "a/2"


def test_two_columns(marts):
    outcome = run(
        marts, "bouts", "expect_column_pair_values_a_to_be_greater_than_b", column_A="bout", column_B="duration_min"
    )
    assert counts(outcome) == [(3, 3)]


@pytest.mark.parametrize(
    ("table", "expectation", "arguments", "message"),
    [
        (
            "subjects",
            "expect_column_mean_to_be_between",
            {"column": "age", "min_value": 30},
            "age in subjects gives 23.5.",
        ),
        ("bouts", "expect_table_row_count_to_equal", {"value": 9}, "bouts gives 4."),
        ("builds", BETWEEN, {"column": "build_id", "min_value": 2}, "build_id in builds is 1."),
        ("builds", "expect_table_column_count_to_equal", {"value": 2}, "builds gives 1."),
        ("bouts", "expect_column_distinct_values_to_be_in_set", {"column": "state", "value_set": ["<b>"]}, "state in"),
    ],
)
def test_whole_columns_and_tables(marts, tmp_path, table, expectation, arguments, message):
    outcome = run(marts, table, expectation, with_pages=tmp_path, **arguments)
    (case,) = outcome.cases
    assert case["message"].startswith(message)
    page = outcome.pages[0]["html"]
    assert "fa-times" in page.partition("<body>")[2]
    assert not any(text in page for text in ("<b>", "<i>", "Traceback"))


@pytest.mark.parametrize("expectation", [BETWEEN, "expect_column_mean_to_be_between"])
@pytest.mark.parametrize("where", ["false", "duration_min is null"])
def test_nothing_to_look_at_is_neither_passed_nor_failed(marts, expectation, where):
    outcome = run(marts, "bouts", expectation, where, column="duration_min", max_value=1)
    assert (outcome.cases, outcome.counts) == ([], [])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"table": "bout"}, 'Did you mean "bouts"?'),
        ({"column": "duration"}, 'Did you mean "duration_min"?'),
        ({"expectation": "expect_column_values_between"}, f'Did you mean "{BETWEEN}"?'),
        ({"expectation": "expect_column_values_between", "where": "false"}, f'Did you mean "{BETWEEN}"?'),
        ({"maximum_value": 3}, 'Did you mean "max_value"?'),
        ({"max_value": None}, "min_value and max_value"),
        ({"column": "state"}, "same type"),
        ({"where": "stat = 'REM'"}, '"state"'),
        ({"where": "true; drop table bouts"}, "not one SQL expression"),
    ],
)
def test_one_that_cannot_run_says_why(marts, changes, words):
    outcome = run(
        marts, **{"table": "bouts", "expectation": BETWEEN, "column": "duration_min", "max_value": 9} | changes
    )
    (case,) = outcome.cases
    assert (case["check_name"], outcome.counts) == ("broken_expectation", [])
    assert words in case["message"]
