"""Times in samples or from 1970, and files of small numbers that are no scorings."""

import datetime as dt

import pytest

from hypnodb.ingest.readers.records import Clock
from tests.support.looking import found, problems, stages_of
from tests.support.made import stages, write, write_stages
from tests.support.running import recognise
from tests.support.scoring_writers import MadeNight

TEXT = "W*4 N1*2 N2*12 N3*6 W N2*4 R*5 W*2"
NIGHT = MadeNight(stages(TEXT), [])
CODES = {"Wake": 0, "N1": 1, "N2": 2, "N3": 3, "REM": 5}
# 22:50 UTC on 24 March 2024.
UNIX_S = 1_711_320_600


def table(header, row, spans=None):
    return header + "".join(f"{row(*span)}\n" for span in spans or NIGHT.epochs())


@pytest.mark.parametrize(
    "text",
    [
        table(
            "Sampling rate: 250Hz, SamplingInterval: 4ms\nType, Description, Position, Length, Channel\n",
            lambda t, n, s: f"Comment, {s}, {250 * t + 1}, {250 * n}, All",
        ),
        table("# fs = 256 Hz\nonset,duration,stage\n", lambda t, n, s: f"{256 * t},{256 * n},{s}", NIGHT.runs()),
        table(
            "# Sampling rate (Hz): 200\nonset (samples),duration (s),stage\n",
            lambda t, n, s: f"{200 * t},{n},{s}",
            NIGHT.runs(),
        ),
        table("# fs = 100 Hz\nonset,duration,stage\n", lambda t, n, s: f"{t},{n},{s}"),
        table("", lambda t, _, s: f"{CODES[s]}\t{int(t % 210 == 0)}"),
    ],
)
def test_further_time_bases(text, tmp_path):
    write(tmp_path / "p01.txt", text)
    study = recognise(tmp_path)
    assert (stages_of(study.nights[0]), study.nights[0].scorings[0].first_onset_s, problems(study)) == (TEXT, 0, [])


@pytest.mark.parametrize("per_s", [1, 1000])
def test_the_advice_on_unix_time_gives_the_clock(per_s, tmp_path):
    write(tmp_path / "p01.csv", table("timestamp,stage\n", lambda t, _, s: f"{(UNIX_S + t) * per_s},{s}"))
    study = recognise(tmp_path)
    assert (stages_of(study.nights[0]), study.nights[0].start) == (TEXT, None)
    (finding,) = found(study, "times_assumed")
    write(tmp_path / "study.toml", finding.fix.partition(" as ")[2].rstrip("."))
    study = recognise(tmp_path)
    assert (study.nights[0].start, problems(study)) == (Clock(23 * 3600 + 50 * 60, dt.date(2024, 3, 24)), [])


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("p01_position.txt", "0\n" * 9 + "2\n" * 27),
        ("p01_artifacts.txt", "0\n" * 30 + "1\n" * 6),
        ("p01_report.csv", "Stage,Duration (min),% of night\nW,40,8\nN2,200,50\nN3,80,20\nREM,90,22\n"),
        (
            "p01 reliability.txt",
            table(
                "Signal ID: SchlafProfil\\sure\nSignal Type: Analog\nRate: 30 s\n\n",
                lambda t, *_: f"{NIGHT.at(t)},000; {t // 30 % 5}",
            ),
        ),
    ],
)
def test_other_numbers_are_reported_and_give_no_stages(name, text, tmp_path):
    write_stages(tmp_path / "p01.txt", TEXT)
    write(tmp_path / name, text)
    study = recognise(tmp_path)
    assert [(night.name, len(night.scorings)) for night in study.nights] == [("p01", 1)]
    assert [name in message for message in problems(study)] == [True]


def test_a_night_with_each_stage_once_may_be_totals(tmp_path):
    write(tmp_path / "p01.csv", "Stage,Duration (min)\nW,40\nN2,200\nN3,80\nREM,90\n")
    assert ["may hold totals" in message for message in problems(recognise(tmp_path))] == [True]


def test_a_column_that_was_never_filled_in_is_not_the_primary_scorer(tmp_path):
    write(tmp_path / "p01.csv", table("Epoch,Stage A,Stage B\n", lambda t, _, s: f"{t // 30 + 1},0,{CODES[s]}"))
    assert stages_of(recognise(tmp_path).nights[0]) == TEXT
