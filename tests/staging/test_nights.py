"""What is staged of a recording, and why not, with a stager that cannot err."""

import sys
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hypnodb
from hypnodb.udfs.staging.fit import best_shift, confusion, kappa
from tests.support.looking import found, problems, stages_of
from tests.support.made import noise, signal, write, write_edf, write_edf_with_gap, write_stages
from tests.support.staging import PLUGIN, SETTINGS, staged, tones

NAP = "W*6 N1*4 N2*20 N3*10 R*6 W*4"
NIGHT = "N1*10 N2*200 N3*100 R*95"


def only_night(tmp_path, *signals, **options):
    write_edf(tmp_path / "s/p01.edf", signals)
    study = staged(tmp_path / "s", **options)
    return study, study.nights[0]


@pytest.mark.parametrize("rate_hz", [100, 128, 487.5])
def test_a_nap_is_staged_whole_at_any_rate_with_a_warning(rate_hz, tmp_path):
    study, night = only_night(tmp_path, tones(NAP, rate_hz))
    assert (stages_of(night), night.scorings[0].scorer) == (NAP, "by_tone")
    assert [finding.check_name for finding in study.findings] == ["staging_without_eog", "staging_short"]


def test_the_night_is_found_in_a_day_and_a_nap_is_reported(tmp_path):
    study, night = only_night(tmp_path, tones(f"W*90 N2*90 W*420 {NIGHT} W*180 N2*105 W*300"))
    assert stages_of(night) == f"U*480 W*120 {NIGHT} W*180 N2*105 W*120 U*180"
    assert night.scorings[0].found_ends == (True, True)
    (finding,) = found(study, "other_sleep_periods")
    assert (finding.severity, "2700 to 5400 s" in finding.message) == ("info", True)


def test_of_several_nights_the_longest_is_staged_and_the_advice_chooses_another(tmp_path):
    study, night = only_night(tmp_path, tones(f"{NIGHT} W*495 {NIGHT} N2*50 W*10"))
    assert stages_of(night) == f"U*780 W*120 {NIGHT} N2*50 W*10"
    assert ["0 to 12150 s" in message for message in problems(study)] == [True]
    write(tmp_path / "s/nights.csv", "night,lights_off_s,lights_on_s\np01,0,12150\n")
    study = staged(tmp_path / "s")
    assert (stages_of(study.nights[0]), problems(study)) == (f"{NIGHT} U*960", [])


def test_sleep_that_the_first_pass_misses_at_the_edge_is_staged_too(tmp_path):
    # The sampled epochs are the wake ones.
    late = " ".join(["W N2*14"] * 14)
    _, night = only_night(tmp_path, tones(f"W*495 {NIGHT} {late} W*300"))
    assert stages_of(night) == f"U*375 W*120 {NIGHT} {late} W*30 U*270"


def test_a_known_lights_off_is_where_staging_starts(tmp_path):
    write(tmp_path / "s/nights.csv", "night,lights_off\np01,23:30\n")
    _, night = only_night(tmp_path, tones(f"W*405 {NIGHT} W*600"))
    assert (stages_of(night), night.scorings[0].found_ends) == (f"U*60 W*345 {NIGHT} W*120 U*480", (False, True))


def test_scattered_sleep_is_staged_with_a_warning(tmp_path):
    study, night = only_night(tmp_path, tones("W*200 N2*3 W*200"))
    assert (stages_of(night), len(found(study, "staging_found_no_sleep"))) == ("W*200 N2*3 W*200", 1)


def test_flat_missing_and_marked_signal_is_unscored(tmp_path):
    write_edf_with_gap(tmp_path / "s/p01.edf", [tones("W*10 U*4 N2*16 N3*10")], gap_at_s=600, gap_s=90)
    write(tmp_path / "s/p01_events.csv", "onset,duration,event\n60,60,Artifact\n200,3,Artifact\n")
    assert stages_of(staged(tmp_path / "s").nights[0]) == "W*2 U*2 W*6 U*4 N2*6 U*3 N2*10 N3*10"


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: tones("W*1300"), "no sleep was found in its 10.8 h"),
        (lambda: tones("U*40 N2*3"), "C3-M2 is flat, missing or excluded"),
        (lambda: tones(NAP, 64), "a rate of 64 Hz"),
        (lambda: tones(NAP, unit=""), "no known unit"),
        (lambda: tones("N2*9"), "under 5 min"),
        (lambda: tones(NAP, label="ECG"), "no channel is its central EEG"),
        (lambda: tones(NAP, label="E1-M2"), "no channel is its central EEG"),
    ],
)
def test_what_cannot_be_staged_has_a_reason(make, reason, tmp_path):
    study, night = only_night(tmp_path, make())
    (finding,) = found(study, "not_staged")
    assert (night.scorings, finding.night, finding.file) == ([], "p01", "p01.edf")
    assert reason in finding.message


def test_an_excluded_span_is_unscored_and_an_excluded_channel_gives_way(tmp_path):
    rows = "action,night,channel,start_s,stop_s,reason\nexclude,p01,C3-M2,,,Loose\nexclude,p01,,0,90,Calibration\n"
    write(tmp_path / "s/corrections.csv", rows)
    _, night = only_night(tmp_path, tones("W*50"), tones(NAP, label="C4-M1"))
    assert stages_of(night) == NAP.replace("W*6", "U*3 W*3")


def test_the_stager_gets_the_usable_channels_and_the_person(tmp_path):
    check = (
        """    assert (night.age, night.sex, night.emg) == (41, "F", None) and 9 < night.eog.std() < 11\n    chosen"""
    )
    write(tmp_path / "s/subjects.csv", "subject,age,sex\np01,41,female\n")
    eyes = [tones("W*20 U*30", label="E1-M2"), signal("E2-M2", noise(1500, 100, 10), 100)]
    chin = signal("EMG chin", noise(1500, 1), 1)
    study, night = only_night(tmp_path, tones(NAP), *eyes, chin, plugin=PLUGIN.replace("    chosen", check, 1))
    (finding,) = found(study, "staging_channel_left_out")
    assert stages_of(night) == NAP
    assert "from C3-M2, E2-M2, as E1-M2 is flat" in finding.message


@pytest.mark.parametrize(("body", "cause"), [("1 / 0", "ZeroDivisionError"), ("[[1, 0]]", "five probabilities")])
def test_a_faulty_stager_is_a_finding(body, cause, tmp_path):
    plugin = f"import hypnodb\n@hypnodb.stager()\ndef by_tone(night):\n    return {body}\n"
    study, night = only_night(tmp_path, tones(NAP), plugin=plugin)
    assert (night.scorings, [cause in message for message in problems(study)]) == ([], [True])


def test_a_human_stays_first_and_keeps_their_epochs(tmp_path):
    write_edf(tmp_path / "s/p01.edf", [tones(NAP)])
    write_stages(tmp_path / "s/p01.txt", "W*9 N1*6 N2*30 N3*15 R*9 W*6")
    write(tmp_path / "s/study.toml", f'[scoring]\nepoch_s = 20\nprimary_scorer = "by_tone"\n{SETTINGS}')
    assert len(staged(tmp_path / "s", "unscored").nights[0].scorings) == 1
    scorings = staged(tmp_path / "s").nights[0].scorings
    assert [(one.scorer, one.scoring.epoch_s) for one in scorings] == [("default", 20), ("by_tone", 30)]


def test_a_night_is_staged_again_only_for_what_staging_uses(tmp_path):
    def reasons_after(name, text, plugin=PLUGIN):
        write(tmp_path / "s" / name, text)
        reasons = Counter()
        assert stages_of(staged(tmp_path / "s", plugin=plugin, reasons=reasons).nights[0], -1) == NAP
        return [reason for _, reason in reasons]

    only_night(tmp_path, tones(NAP))
    assert reasons_after("subjects.csv", "subject,bmi\np01,25\n") == []
    assert reasons_after("p01.txt", "W\nN2\n" * 25) == []
    assert reasons_after("subjects.csv", "subject,age\np01,25\n") == ["the inputs changed"]
    assert reasons_after("study.toml", f"{SETTINGS}[methods]\nstaging_margin_min = 9") == ["a setting changed"]
    assert reasons_after("p01.txt", "W\n", PLUGIN.replace("0.9", "0.8")) == ["the method changed"]


def test_without_the_extra_the_build_says_what_to_install_before_any_work(tmp_path, monkeypatch):
    write_edf(tmp_path / "s/p01.edf", [tones(NAP)])
    monkeypatch.setitem(sys.modules, "yasa", None)
    with pytest.raises(hypnodb.UsageError, match=r'pip install "\.\[staging\]" in your clone'):
        hypnodb.build(tmp_path / "s", warehouse=tmp_path / "w", stage="unscored")
    assert not (tmp_path / "w").exists()


CODES = st.lists(st.integers(-1, 2), min_size=4, max_size=25).filter(lambda codes: max(codes) >= 0).map(np.int8)


@given(CODES, CODES)
def test_the_best_shift_is_that_of_a_plain_search(scoring, reference):
    moved = {
        shift: confusion(np.r_[[-1] * max(shift, 0), scoring[max(-shift, 0) :]].astype(np.int8), reference, 3)
        for shift in range(1 - len(scoring), len(reference))
    }
    most = max(counts.sum() for counts in moved.values())
    best = best_shift(scoring, reference, 3)
    assert best.kappa == max(kappa(counts) for counts in moved.values() if counts.sum() >= 0.75 * most)
    assert best.kappa == kappa(moved[best.n_epochs])
