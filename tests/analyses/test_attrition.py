import pytest

from hypnodb.analyses import report_of
from hypnodb.analyses.labels import Labels, split_at_and


def test_the_totals_are_those_of_the_mart(altered, demo):
    ours = report_of(altered(), "attrition").tables["attrition"].query("step > 0 and group == 'total'")
    columns = "n_nights_removed, n_nights_removed_for_null, n_nights_left"
    theirs = demo.sql(
        f"select {columns}, n_subjects_removed, n_subjects_left from cohort_attrition order by cohort, step"
    )
    shown = ours[[*columns.split(", "), "n_people_removed", "n_people_left"]]
    assert list(shown.itertuples(index=False, name=None)) == theirs.fetchall()


def test_steps_have_labels_and_everyone_who_fell_out_is_listed(altered, demo):
    conditions = "['age >= 30 -- Thirty or older', 'spindles_per_min > 0']"
    own = f"select 'mine' as cohort, 'study' as origin, 'simulated' as study, {conditions} as conditions"
    altered("cohorts", f"from original union all by name {own}")
    connection = altered(
        "night_features", "select * replace (if(age > 65, null, group_name) as group_name) from original"
    )
    report = report_of(connection, "attrition")
    steps, fallen = report.tables["attrition"], report.tables["fell_out"]
    assert list(steps["label"].unique()) == ["All nights", "Thirty or older", "Spindle density over 0 1/min"]
    by_group = steps.pivot(index="step", columns="group", values="n_nights_left")
    assert list(by_group[["control", "insomnia", "no group"]].sum(axis=1)) == list(by_group["total"])
    young = demo.sql("select night_id from night_features where age < 30 order by 1").fetchall()
    assert [(night,) for night in fallen["night_id"][fallen["step"] == 1]] == young
    assert set(fallen["reason"][fallen["step"] == 2]) == {"a value is missing"}
    assert len(fallen) == len(demo.sql("from nights")) - by_group["total"].iloc[-1]
    assert report.html().count("Thirty or older") > 2


def test_a_condition_that_leaves_nobody_still_has_its_flow(altered):
    report = report_of(altered(), "attrition", where="age >= 30 and tst_min > 9000", by="sex")
    assert list(report.tables["attrition"].query("group == 'total'")["n_people_left"]) == [60, 50, 0]


@pytest.mark.parametrize(
    ("sql", "parts"),
    [
        ("a between 1 and 2 AND (b or c) and d = ' and '", ["a between 1 and 2", "(b or c)", "d = ' and '"]),
        ("a and b or c", ["a and b or c"]),
        ("a and b -- one and only", ["a and b -- one and only"]),
    ],
)
def test_a_condition_is_split_only_where_that_keeps_its_meaning(sql, parts):
    assert split_at_and(sql) == parts


@pytest.mark.parametrize(
    ("sql", "words"),
    [
        ("tst_min<360", "Total sleep time under 360 min"),
        ("sex = 'F' or not (Age between 20 and 30)", "Sex is “F” or not (Age between 20 years and 30 years)"),
        ("place in ('a--b', 'c') and bmi is not null", "Place is one of (“a--b”, “c”) and Body mass index is known"),
        ("n3_min / tst_min > 0.2", "n3_min / tst_min > 0.2"),
        ("age -5 > 20", "age -5 > 20"),
    ],
)
def test_conditions_in_words(demo, sql, words):
    assert Labels(demo).condition(sql) == words
