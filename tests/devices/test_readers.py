import datetime as dt
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from hypnodb.ingest.study.devices.nights import find_wearers, series_of
from tests.support import devices
from tests.support.devices import NOON, days, moments
from tests.support.made import noise, signal, write, write_edf, write_stages
from tests.support.running import raw_tables, recognise, value
from tests.support.tables import follow

COUNTS = days([(23, 31), (24, 30)])
RESTS = [(650, 1150), (2160, 2520)]


def only_series(study):
    ((series,),) = (series_of(wear, study).values() for wear in study.wear.values())
    return series


def found(study, check_name):
    return [finding for finding in study.findings if finding.check_name == check_name]


def spans(study):
    return [(night.name, night.rest_source, night.rest_s[1] / 60) for night in study.nights]


@pytest.mark.parametrize(
    ("name", "writer", "rule"),
    [
        ("p01.csv", devices.write_counts, "vendor"),
        ("p01.AWD", devices.write_awd, "oakley"),
        ("p01.agd", devices.write_agd, "sadeh"),
        ("p01.csv", devices.write_actigraph_csv, "sadeh"),
        ("p01.csv", lambda *given: devices.write_actigraph_csv(*given, has_headings=True), "sadeh"),
        ("p01.txt", devices.write_acttrust, None),
    ],
)
def test_each_format_gives_the_counts_their_times_and_its_usual_rule(tmp_path, name, writer, rule):
    writer(tmp_path / name, COUNTS)
    series = only_series(study := recognise(tmp_path))
    assert (series.counts.tolist(), series.epoch_s, series.rule) == (COUNTS.tolist(), 60, rule)
    assert dt.datetime.fromtimestamp(series.wall_s[0], dt.UTC).replace(tzinfo=None) == NOON
    assert [night.name for night in study.nights] == ["p01_2024-05-06", "p01_2024-05-07"] * bool(rule)
    assert {finding.severity for finding in study.findings} <= {"info"}


@pytest.mark.parametrize("mark", ".,")
@pytest.mark.parametrize(
    ("language", "date"), [("en", "%m/%d/%Y"), ("en", "%d/%m/%Y"), ("fr", "%d/%m/%Y"), ("de", "%d.%m.%Y")]
)
def test_actiware_in_each_language_and_with_either_decimal_mark(tmp_path, language, date, mark):
    devices.write_actiware(tmp_path / "p01.csv", COUNTS, RESTS, language, mark, date, threshold=80)
    study = recognise(tmp_path)
    assert spans(study) == [("p01_2024-05-06", "device", 500), ("p01_2024-05-07", "device", 360)]
    assert set(only_series(study).light_lux) == {1.5}
    assert study.wear["p01"].counts[0].content.wake_threshold == 80
    assert study.findings == []


def test_the_advice_for_a_device_without_a_rule_gives_nights(tmp_path):
    devices.write_acttrust(tmp_path / "p01.txt", COUNTS)
    (finding,) = found(recognise(tmp_path), "device_without_rule")
    write(tmp_path / "study.toml", '[actigraphy]\nalgorithm = "cole_kripke"\n')
    assert 'algorithm = "' in finding.fix
    assert [night.scorings[0].scorer for night in recognise(tmp_path).nights] == ["cole_kripke"] * 2


def test_short_epochs_are_summed_into_minutes_and_the_sleep_table_gives_the_nights(tmp_path):
    devices.write_agd(tmp_path / "p01.agd", np.repeat(COUNTS, 6), 10, [(6 * a, 6 * b) for a, b in RESTS])
    study = recognise(tmp_path)
    assert only_series(study).counts.tolist() == (6 * COUNTS).tolist()
    assert spans(study) == [("p01_2024-05-06", "device", 500), ("p01_2024-05-07", "device", 360)]


@pytest.mark.parametrize(
    "script",
    [
        "drop table data; create view data as with recursive n(i) as (select 1 union all select i + 1 from n) "
        "select i as dataTimestamp, i as axis1 from n",
        "update data set dataTimestamp = 'text'",
        "update data set axis1 = x'00'",
        "update data set dataTimestamp = dataTimestamp + 10000 * 864000000000 where rowid = 5",
        "update settings set settingValue = 7",
        "delete from data",
    ],
)
def test_an_agd_that_is_not_as_it_should_be_is_refused_and_left_as_it_is(tmp_path, script):
    path = devices.write_agd(tmp_path / "p01.agd", COUNTS)
    with closing(sqlite3.connect(path)) as database:
        database.executescript(script)
    before = path.read_bytes()
    (finding,) = recognise(tmp_path).findings
    assert (finding.check_name, "Error" in finding.message) == ("unreadable_file", False)
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], before)


def test_names_and_birth_dates_in_headers_are_reported_and_not_kept(tmp_path):
    devices.write_actiware(tmp_path / "p01.csv", COUNTS, RESTS, name="Quilla Zarnow")
    devices.write_awd(tmp_path / "p02.awd", COUNTS, name="Quilla Zarnow")
    devices.write_agd(tmp_path / "p03.agd", COUNTS, subjectname="Quilla Zarnow")
    study = recognise(tmp_path)
    assert [finding.file for finding in found(study, "identity_in_header")] == ["p01.csv", "p02.awd", "p03.agd"]
    assert not any(word in repr((study.files, study.findings)) for word in ("Quilla", "Zarnow", "03/1961"))


def test_raw_acceleration_is_sent_to_ggir(tmp_path):
    write(tmp_path / "p01.gt3x", "PK")
    write(tmp_path / "p02.csv", "time,x,y,z\n2024-05-06 12:00:00.01,0.1,0.2,0.9\n")
    devices.write_actigraph_csv(tmp_path / "p03.csv", COUNTS, "00:00:00")
    assert ["GGIR" in finding.fix for finding in found(recognise(tmp_path), "raw_acceleration")] == [True] * 3


def test_one_table_may_hold_several_people_and_have_rows_missing(tmp_path):
    keep = np.r_[0:100, 130:2880]
    times = [moments(2880)[at] for at in keep] * 2
    devices.write_counts(
        tmp_path / "all.csv", np.tile(COUNTS[keep], 2), times=times, subject=np.repeat(["a", "b"], 2850)
    )
    study = recognise(tmp_path)
    worn = {
        name: [int(one.is_worn.sum()) for one in series_of(wear, study).values()] for name, wear in study.wear.items()
    }
    assert worn == {"a": [2850], "b": [2850]}
    assert "30 epochs" in found(study, "epochs_missing")[0].message


def test_dates_that_could_be_either_way_round_ask_for_a_setting_that_works(tmp_path):
    devices.write_counts(tmp_path / "p01.csv", COUNTS[:600], times=[f"{t:%d/%m/%Y %H:%M}" for t in moments(600)])
    follow(tmp_path, *recognise(tmp_path).findings)
    assert recognise(tmp_path).wear["p01"].counts[0].content.start == NOON


@pytest.mark.parametrize(("start", "step_h"), [(dt.datetime(2024, 3, 30, 12), 1), (dt.datetime(2024, 10, 26, 12), -1)])
@pytest.mark.parametrize("does_clock_step", [True, False])
def test_a_night_on_which_the_clocks_change_is_elapsed_time(tmp_path, start, step_h, does_clock_step):
    counts, change = days([(23, 31 - step_h), (23 - step_h, 31 - step_h)]), (14 if step_h > 0 else 15) * 60
    times = [
        t + dt.timedelta(hours=step_h * (at >= change) * does_clock_step)
        for at, t in enumerate(moments(2880, 60, start))
    ]
    devices.write_counts(tmp_path / "p01.csv", counts, times=times)
    write(tmp_path / "study.toml", 'timezone = "Europe/Amsterdam"\n')
    entries = [f"p01,{start.date() + dt.timedelta(n)},23:00,07:00,0\n" for n in (1, 2)]
    write(tmp_path / "diaries.csv", "subject,date,lights_off,final_wake,sol_min\n" + "".join(entries))
    nights = recognise(tmp_path).nights
    assert [(n.start.time_s / 3600, n.scorings[0].scoring.labels, n.rest_s[1] / 3600) for n in nights] == [
        (23, ["S"], 8 - step_h),
        (23, ["S"], 8),
    ]


def test_sleep_by_day_is_a_night_only_where_the_night_was_seen(tmp_path):
    devices.write_counts(tmp_path / "worker.csv", days([(32, 36), (12, 15.5)]))
    devices.write_counts(tmp_path / "napper.csv", days([(23, 31), (13, 16)])[:1800])
    study = recognise(tmp_path)
    assert spans(study) == [("napper_2024-05-06", "main_sleep", 480), ("worker_2024-05-06", "main_sleep", 450)]
    assert [nap.duration_s / 60 for nap in study.wear["napper"].naps] == [180]


@pytest.mark.parametrize(
    ("path", "known", "subject"),
    [
        ("p01.awd", ["P1"], "P1"),
        ("acttrust/201_acttrust_Log_1604_2023082110204783.txt", [], "201"),
        ("p01_actigraphy.csv", [], "p01"),
        ("actigraphy_p01.csv", ["p01"], "p01"),
        ("actiwatch_01.AWD", [], "actiwatch_01"),
        ("p01_5_6_2024_12_00_00_PM_New_Analysis.csv", [], "p01"),
        ("p01 (2024-05-06)60sec.agd", [], "p01"),
        ("p01_week2.agd", [], "p01"),
        ("ins_02.agd", [], "ins_02"),
        ("p01_left.agd", ["p01"], "p01"),
        ("fitbit/p01/Takeout/sleep-2024-05-06.json", [], "p01"),
        ("p01/NEO1D123.agd", ["p01"], "p01"),
        ("sub-07/ses-1/sub-07_ses-1_actigraphy.csv", [], "sub-07"),
        ("x_2024_05_21.agd", ["21"], "x"),
    ],
)
def test_whose_file_it_is(path, known, subject):
    assert find_wearers([(path, None)], known, [])[0][0].subject == subject


def test_a_pattern_in_the_settings_names_the_wearer():
    (wearer,), _ = find_wearers([("ins-07-x.agd", None)], ["7"], [r"(?P<group>\w+)-(?P<subject>\d+)"])
    assert (wearer.subject, wearer.facts) == ("7", {"group": "ins"})


def totals_of(folder, files):
    for name, text in files.items():
        write(folder / name, text)
    study = recognise(folder)
    return study, [{name: value for name, value in one.values.items() if value is not None} for one in study.totals]


def test_the_usual_headings_of_a_report_and_none_of_a_diary(tmp_path):
    heading = (
        "Patient ID;Diary TST;Total sleep time (h);Sleep efficiency;SOL;REM latency (min);N3 (%);% REM;Deep sleep\n"
    )
    _, (values,) = totals_of(tmp_path, {"summaries.csv": heading + "p01;300;6,5;0,81;0:20;85;12,5 %;20;49\n"})
    assert values == {
        **{"tst_min": 390, "sleep_efficiency_pct": 81, "sol_min": 20, "rem_latency_min": 85},
        **{"n3_pct": 12.5, "rem_pct": 20, "n3_min": 49},
    }


@pytest.mark.parametrize(("first", "evening"), [(7, 6), (8, 7)])
def test_totals_are_dated_in_the_way_that_joins_more_diary_entries(tmp_path, first, evening):
    study, _ = totals_of(
        tmp_path,
        {
            "summaries.csv": "subject,date,tst_min\np1,2024-05-07,400\np1,2024-05-08,410\n",
            "diaries.csv": f"subject,date,tst_min\np1,2024-05-0{first},300\np1,2024-05-0{first + 1},310\n",
        },
    )
    assert study.nights[0].name == f"p1_2024-05-0{evening}"
    follow(tmp_path, *found(study, "summary_dates_assumed"))
    assert (recognise(tmp_path).nights[0].name, recognise(tmp_path).findings) == ("p1_2024-05-07", [])


def test_a_night_with_two_different_rows_of_totals_is_reported(tmp_path):
    study, (values,) = totals_of(tmp_path, {"summaries.csv": "night,tst_min\nn1,400\nn1,400\nn1,410\nn2,\n"})
    assert (values, [one.check_name for one in study.findings]) == (
        {"tst_min": 400},
        ["row_without_id", "listed_twice"],
    )


def test_a_scoring_named_after_a_wearer_is_their_night_and_without_a_clock_it_is_not_aligned(tmp_path):
    devices.write_counts(tmp_path / "p01.csv", COUNTS)
    write_stages(tmp_path / "p01_night1.txt", "W*20 N2*800 R*100")
    write(tmp_path / "nights.csv", "night,date,lights_off\np01_night1,2024-05-06,23:00\n")
    study = recognise(tmp_path)
    assert [(night.name, night.subject) for night in study.nights] == [("p01_night1", "p01"), ("p01_2024-05-07", "p01")]
    assert study.wear["p01"].naps == []
    follow(tmp_path, *found(study, "device_not_aligned"))
    (scored,) = recognise(tmp_path).nights[0].device_scorings
    assert (scored.first_onset_s, scored.scoring.labels, scored.scoring.counts) == (0, ["S"], [460])


def test_a_spreadsheets_days_are_times(tmp_path):
    devices.write_counts(tmp_path / "p01.csv", COUNTS, times=[f"{45418.5 + at / 1440:.8f}" for at in range(2880)])
    assert spans(recognise(tmp_path))[0] == ("p01_2024-05-06", "main_sleep", 480)


def test_the_same_days_in_two_files_count_once(tmp_path):
    devices.write_counts(tmp_path / "p01.csv", COUNTS)
    devices.write_agd(tmp_path / "p01.agd", COUNTS)
    write(tmp_path / "study.toml", 'name = "twice"\n')
    with raw_tables([tmp_path], tmp_path.parent / "twice") as raw:
        counted = [value(raw, f"select count(*) from raw.{name}") for name in ("nights", "activity_epochs", "naps")]
        assert (counted, value(raw, "select list(check_name) from raw.findings")) == ([2, 2880, 0], ["devices_overlap"])


@pytest.mark.parametrize(("staging", "is_primary"), [("none", True), ("unscored", False)])
def test_a_recording_without_a_scoring_has_the_devices_sleep_unless_it_is_to_be_staged(tmp_path, staging, is_primary):
    devices.write_counts(tmp_path / "p01.csv", COUNTS)
    write_edf(tmp_path / "p01.edf", [signal("Resp", noise(6 * 3600, 1), 1)], start=dt.datetime(2024, 5, 6, 22, 0, 10))
    write(tmp_path / "study.toml", f'[staging]\nnights = "{staging}"\n')
    recorded, other = recognise(tmp_path).nights
    (scored,) = recorded.scorings if is_primary else recorded.device_scorings
    assert (scored.first_onset_s, scored.scoring.counts, other.name) == (-10, [60, 300], "p01_2024-05-07")
