"""A row of units under the header counts as part of the headings, in every kind of table."""

import pytest

from hypnodb.ingest.readers.beat_times import read_beat_times
from hypnodb.ingest.source import Source
from tests.support.looking import problems, stages_of
from tests.support.made import write
from tests.support.running import raw_tables, recognise


def durations(tmp_path, text):
    write(tmp_path / "lab" / "diaries.csv", text)
    assert problems(recognise(tmp_path / "lab")) == []
    connection = raw_tables([tmp_path / "lab"], tmp_path / "warehouse")
    return connection.sql("select sol_min, waso_min, tst_min from raw.diaries").fetchall()


@pytest.mark.parametrize("units", [",[s],[mm:ss],[h]", "[],(sec),(mm:ss),(hours)", "-,s,mm:ss,h", "\n,s,mm:ss,h"])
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
