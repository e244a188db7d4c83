"""Durations are read in the unit that a heading, or a row under it, gives."""

import pytest

from hypnodb.ingest.readers.recordings.beat_times import read_beat_times
from hypnodb.ingest.readers.source import Source
from hypnodb.ingest.tables.cells import ColumnFacts
from hypnodb.ingest.tables.headings import match_headings
from hypnodb.ingest.tables.instruments import fields
from hypnodb.ingest.tables.kinds import nights
from hypnodb.ingest.tables.units import unit_in
from tests.support.looking import problems, stages_of
from tests.support.made import write
from tests.support.running import raw_tables, recognise


def durations(tmp_path, text, problem=None):
    write(tmp_path / "lab" / "diaries.csv", text)
    assert [problem in found for found in problems(recognise(tmp_path / "lab"))] == [True] * bool(problem)
    connection = raw_tables([tmp_path / "lab"], tmp_path / "warehouse")
    return connection.sql("select sol_min, waso_min, tst_min from raw.diaries").fetchall()


@pytest.mark.parametrize(
    "units", ["ID,Seconds,mm:ss,hours", ",[s],[mm:ss],[h]", "[],(sec),(mm:ss),(hours)", "-,s,mm:ss,h", "\n,s,mm:ss,h"]
)
def test_a_diary_is_read_in_the_units_under_its_headings(units, tmp_path):
    assert durations(tmp_path, f"subject,sol,waso,tst\n{units}\np01,900,12:30,7.5\n") == [(15, 12.5, 450)]


@pytest.mark.parametrize("header", ["tst (min/24 h)", "tst (last 24 hours)", "tst (min)\n,,,(in the past 24 hours)"])
def test_a_period_of_24_hours_is_not_a_unit(header, tmp_path):
    assert durations(tmp_path, f"subject,sol,waso,{header}\np01,20,5,400\n") == [(20, 5, 400)]


def test_a_setting_outranks_the_row_of_units(tmp_path):
    write(tmp_path / "lab" / "study.toml", '[[tables]]\nfile = "diaries.csv"\nunits = { sol_min = "min" }\n')
    assert durations(tmp_path, "subject,sol,waso,tst\n,[h],,\np01,20,5,400\n") == [(20, 5, 400)]


def test_a_row_of_units_is_not_a_person_and_renames_no_column(tmp_path):
    write(tmp_path / "subjects.csv", "subject,age,weight,nap\n,years,kg,min\nh,40,70,20\n")
    study = recognise(tmp_path)
    assert study.findings == []
    assert {name: (one.facts, one.others) for name, one in study.subjects.items()} == {
        "h": ({"age": 40}, {"weight": 70, "nap": 20})
    }


def test_a_first_person_named_like_a_unit_stays(tmp_path):
    write(tmp_path / "subjects.csv", "subject,age\nh,\ns,41\n")
    assert list(recognise(tmp_path).subjects) == ["h", "s"]


@pytest.mark.parametrize(("unit", "per_minute"), [("[min]", 1), ("(min)", 1), ("min", 1), ("[ms]", 60_000), ("s", 60)])
def test_a_scoring_is_read_in_the_units_under_its_headings(unit, per_minute, tmp_path):
    runs = [(0, 60, "W"), (60, 120, "N2"), (180, 30, "R")]
    lines = [f"{onset * per_minute},{length * per_minute},{stage}" for onset, length, stage in runs]
    write(tmp_path / "p01.csv", "\n".join(["onset,duration,stage", f"{unit},{unit},", *lines]))
    study = recognise(tmp_path)
    assert (stages_of(study.nights[0]), problems(study)) == ("W*120 N2*240 R*60", [])


@pytest.mark.parametrize("text", ["time\n[ms]\n500\n1250\n2000\n", "time,label\ns,\n0.5,N\n1.25,N\n2,N\n"])
def test_beats_are_read_in_the_unit_under_their_heading(text, tmp_path):
    write(tmp_path / "p01_beats.csv", text)
    times, findings = read_beat_times(Source(tmp_path, "p01_beats.csv"))
    assert (times.tolist(), findings) == ([0.5, 1.25, 2], [])


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("sol (patient's estimate)", "75"),
        ("sol (second night)", "75"),
        ("sol in minute(s)", "75"),
        ("sol in hour(s)", "1.25"),
        ("sol(s)", "4500"),
        ("SOL (Sekunden)", "4500"),
        ("sol_ms", "4500000"),
        ("sol (horas)", "1.25"),
        ("sol (h.mm)", "1.15"),
        ("sol (hhmm)", "0115"),
        ("sol (hh:mm)", "1:15"),
        ("sol (hours and minutes)", "75"),
        ("sol (%),sol (min)", "15,75"),
        ("sol hours,sol minutes", "1,15"),
        ("sol minutes,sol hours", "15,1"),
        ("sol (h),sol (min)", "1.25,75"),
        ("sol,\n,,,h,min", "1,15"),
    ],
)
def test_a_latency_of_75_minutes_under_any_heading(heading, cell, tmp_path):
    assert durations(tmp_path, f"subject,waso,tst,{heading}\np01,5,400,{cell}\n") == [(75, 5, 400)]


@pytest.mark.parametrize(
    ("heading", "cell", "problem"),
    [
        ("sol\n,,,epochs", "20", "is in epochs"),
        ("sol\n,,,%", "4", "is in percent"),
        ("sol (h:min)", "1.15", "not clearly hours and minutes"),
        ("sol (hh:mm)", "0.0208333", "not clearly hours and minutes"),
        ("sol (h.mm)", "1.75", "not clearly hours and minutes"),
        ("sol (hhmm)", "90", "not clearly hours and minutes"),
        ("sol hours,sol minutes", "?,20", "is not a duration"),
        ("sol hours,sol minutes", "0,-999", "is not a duration"),
    ],
)
def test_a_number_that_is_not_clearly_a_duration_is_left_empty(heading, cell, problem, tmp_path):
    text = f"subject,waso,tst,{heading}\np01,5,400,{cell}\n"
    assert durations(tmp_path, text, problem) == [(None, 5, 400)]


def test_an_empty_box_of_hours_or_minutes_is_0_unless_both_are(tmp_path):
    text = "subject,waso,sol hours,sol minutes\na,2,1,\nb,2,NA,45\nc,2,,\nd,2,1.5,0\ne,2,1,5\n"
    assert [sol_min for sol_min, *_ in durations(tmp_path, text)] == [60, 45, None, 90, 65]


def test_a_sleep_time_without_its_hours_is_left_empty(tmp_path):
    text = "subject,sol,waso,tst hours,tst minutes\na,1,2,7,30\nb,1,2,,45\nc,1,2,0,45\n"
    assert [tst_min for *_, tst_min in durations(tmp_path, text, '"? h 45 min"')] == [450, None, 45]


def test_a_column_in_samples_beside_the_times_does_no_harm(tmp_path):
    write(tmp_path / "p01.csv", "onset,duration,end (samples),stage\n0,600,60000,W\n600,900,150000,N2\n")
    assert stages_of(recognise(tmp_path).nights[0]) == "W*20 N2*30"


def test_a_percentage_is_not_taken_for_the_duration_of_that_name(tmp_path):
    assert durations(tmp_path, "subject,sol,waso (%),tst\np01,20,12,400\n") == [(20, None, 400)]


def test_runs_in_milliseconds(tmp_path):
    write(tmp_path / "p01.csv", "onset_ms,duration_ms,stage\n0,600000,W\n600000,900000,N2\n1500000,60000,R\n")
    assert stages_of(recognise(tmp_path).nights[0]) == "W*20 N2*30 R*2"


@pytest.mark.parametrize(
    ("heading", "cell", "hours"),
    [
        ("", "7.5", 7.5),
        (" (hh:mm)", "7", 7),
        (" (hh:mm)", "7:30", 7.5),
        (" (h.mm)", "7.30", 7.5),
        (" (min)", "450", 7.5),
    ],
)
def test_the_psqi_hours_of_sleep_under_any_heading(heading, cell, hours):
    facts = ColumnFacts([cell], unit=unit_in(f"psqi_4{heading}"))
    assert fields()["psqi_4"].column_type.parser_for(facts)(cell) == hours


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Age (months)", 90),
        ("age\n,months", 90),
        ("Age (days)", 2739),
        ("Age (years at day 1)", 7.5),
        ("Age (at 6 months)", 7.5),
    ],
)
def test_an_age_is_in_years(heading, cell, tmp_path):
    write(tmp_path / "subjects.csv", f"subject,{heading}\np01,{cell}\n")
    (person,) = recognise(tmp_path).subjects.values()
    assert person.facts["age"] == pytest.approx(7.5, abs=0.01)


def test_lights_off_as_an_epoch_is_not_a_clock_time():
    assert match_headings(["Lights off (epoch)", "Lights on (hh:mm)"], nights.KIND.columns) == {"lights_on": [1]}
