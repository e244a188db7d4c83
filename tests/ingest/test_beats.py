"""Beats files, and the step that takes a night's beats from one or from its ECG."""

import numpy as np
import pytest
import xlsxwriter

from hypnodb.ingest.readers.recordings.beat_times import read_beat_times
from hypnodb.ingest.readers.source import Source
from tests.support.ecg import beat_times, errors, made_ecg, write_beats
from tests.support.looking import severity_of
from tests.support.made import noise, signal, write, write_edf, write_edf_with_gap, write_stages
from tests.support.running import raw_tables, recognise, rows

LISTED = [0.512, 1.375, 2.25, 3.125]
DURATION_S = 900
TIMES = beat_times(DURATION_S)
ECG = made_ecg(TIMES, DURATION_S, 128)
CLOCK = np.arange(len(ECG)) / 128


def read(folder, text, encoding="utf-8"):
    write(folder / "p01_beats.csv", text, encoding)
    times, findings = read_beat_times(Source(folder, "p01_beats.csv"))
    return times.tolist(), [finding.message for finding in findings]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "time_s\n0.512\n1.375\n2.25\n3.125\n",
        "time_s\r\n0,512\r\n1,375\r\n\r\n2,250\r\n3,125",
        'time_s\n"0,512"\n"1,375"\n"2,25"\n"3,125"\n',
        "Beats of p01\n\nbeat;Time (s);type\n1;0,512;N\n2;1,375;N\n3;2,25;V\n4;3,125;N\n",
        "time_s,rr_s\n0.512,\n1.375,0.863\nn/a,\n2.25,0.875\n3.125,0.875\n",
        ",time_s\n0,0.512\n1,1.375\n2,2.25\n3,3.125\n",
        "time\ttime_ms\n23:00:00\t512\n23:00:01\t1375\n23:00:02\t2250\n23:00:03\t3125\n",
        "0.512\n1.375\n2.25\n3.125\n",
    ],
)
def test_a_beats_file_however_saved(tmp_path, text, encoding):
    assert read(tmp_path, text, encoding) == (LISTED, [])


def test_beats_in_a_workbook(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "p01_beats.xlsx") as workbook:
        workbook.add_worksheet().write_column(0, 0, ["time_s", *LISTED])
    assert read_beat_times(Source(tmp_path, "p01_beats.xlsx"))[0].tolist() == LISTED


def test_repairs_are_reported(tmp_path):
    times, messages = read(tmp_path, "time_s\n1.375\n0.512\nlead off\n2.25\n2.25\n3.125\n")
    assert times == LISTED
    assert [any(word in message for message in messages) for word in ("row 4", "repeated", "sorted")] == [True] * 3


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("rr_s\n0.8\n0.9\n", "no column is recognised"),
        ("time_s\n", "fewer than two beats"),
        ("time_s\n512\n1375\n2250\n", "869 s apart"),
        ("time_s\n0.81\n0.86\n0.79\n0.83\n", "look like intervals"),
        ("time_s\n812\n808\n812\n816\n808\n", "look like intervals"),
        ("time_s\n23:00:01\n23:00:02\n", 'row 2 has "23:00:01"'),
        ("time_s\n1700000000.5\n1700000001.4\n", "limit is 7 days"),
    ],
)
def test_what_is_not_beat_times_is_refused_by_name(tmp_path, text, cause):
    write_stages(tmp_path / "p01.txt", "W*5 N2*20")
    write(tmp_path / "p01_beats.csv", text)
    study = recognise(tmp_path)
    (finding,) = [finding for finding in study.findings if finding.file == "p01_beats.csv"]
    assert (finding.severity, cause in finding.message) == ("error", True), finding.message
    assert [night.attachments for night in study.nights] == [{}]


@pytest.fixture(scope="module")
def lake(tmp_path_factory):
    study = tmp_path_factory.mktemp("ecgs") / "s"
    write_edf(study / "clean.edf", [signal("ECG II", ECG, 128)])
    write_edf(study / "blank_unit.edf", [signal("EKG", -ECG / 1000, 128, unit="")])
    write_edf(study / "flat.edf", [signal("ECG", 0 * ECG, 128, limit=1000)])
    write_edf(study / "lead_off.edf", [signal("ECG", np.where((CLOCK > 300) & (CLOCK < 600), 0, ECG), 128)])
    write_edf(study / "slow.edf", [signal("ECG", ECG[::4], 32)])
    write_edf(study / "no_ecg.edf", [signal("C3-M2", noise(60, 128), 128)])
    write_edf_with_gap(study / "gap.edf", [signal("ECG", ECG, 128)], 450, 100)
    write_edf(study / "both.edf", [signal("ECG", ECG, 128)])
    write_beats(study / "both_beats.csv", TIMES[:500])
    long = beat_times(7200)
    write_beats(study / "one_hole_beats.csv", long[(long < 3000) | (long > 3060)])
    with raw_tables([study], study.parent / "warehouse") as connection:
        yield connection


def night(lake, name):
    (row,) = rows(lake, "from raw.beats where night_id = ?", f"s/{name}")
    query = "select check_name, severity, message from raw.findings where night_id = ?"
    findings = {
        found["check_name"]: found | {"severity": severity_of(found)} for found in rows(lake, query, f"s/{name}")
    }
    return row, {name: found for name, found in findings.items() if "beat" in name or "ecg" in name}


@pytest.mark.parametrize(("name", "is_inverted"), [("clean", False), ("blank_unit", True)])
def test_an_ecg_gives_its_beats_whatever_its_unit(lake, name, is_inverted):
    row, findings = night(lake, name)
    assert errors(np.array(row["times_s"]), TIMES, within_s=0.002) == (0, 0)
    assert (row["source"], row["is_inverted"], findings) == ("ecg", is_inverted, {})


def test_beats_after_a_gap_keep_their_true_times(lake):
    row, _ = night(lake, "gap")
    times = np.array(row["times_s"])
    assert errors(times, TIMES + 100 * (TIMES > 450), within_s=0.002) == (0, 0)
    assert [index for index, rr in enumerate(row["intervals_s"]) if rr is None] == [0, (times < 450).sum()]


def test_poor_coverage_is_a_finding_that_says_where(lake):
    row, findings = night(lake, "lead_off")
    assert row["coverage_pct"] == pytest.approx(66.4, abs=0.5)
    assert findings["poor_beat_coverage"]["severity"] == "warning"
    assert "from 300 to 60" in findings["poor_beat_coverage"]["message"]
    assert night(lake, "one_hole")[1]["poor_beat_coverage"]["severity"] == "info"


@pytest.mark.parametrize(("name", "more"), [("flat", set()), ("slow", {"ecg_rate_low"})])
def test_a_useless_ecg_has_no_beats_and_a_finding(lake, name, more):
    row, findings = night(lake, name)
    assert (row["n_beats"], set(findings)) == (0, {"poor_beat_coverage"} | more)


def test_a_beats_file_is_preferred_to_the_ecg(lake):
    row, findings = night(lake, "both")
    assert (row["source"], row["n_beats"], set(findings)) == ("file", 500, {"beats_file_used"})


def test_a_night_without_an_ecg_has_no_row(lake):
    assert rows(lake, "from raw.beats where night_id = 's/no_ecg'") == []
