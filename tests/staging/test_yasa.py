"""YASA itself, against its own call and against experts."""

import shutil
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from sklearn.metrics import cohen_kappa_score

from hypnodb.ingest.measures.stagers.yasa_classifier import yasa as our_call
from hypnodb.ingest.measures.staging.second_opinion import second_opinions
from hypnodb.ingest.measures.staging.stager import FIVE_STAGES, StagingInput
from tests.support.looking import problems, stages_of
from tests.support.made import noise, signal, stages, write_edf
from tests.support.running import recognise
from tests.support.staging import staged


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("kinds", "person"), [(["eeg"], None), (["eeg", "eog", "emg"], {"age": 61, "male": 1})])
def test_the_probabilities_are_those_of_yasas_own_call(kinds, person):
    import mne
    from yasa import SleepStaging

    samples = np.float32([noise(600, 100, 1, seed).cumsum() for seed in range(len(kinds))])
    raw = mne.io.RawArray(samples.astype(float) * 1e-6, mne.create_info(kinds, 100, kinds), verbose="error")
    theirs = SleepStaging(raw, metadata=person, **{f"{kind}_name": kind for kind in kinds}).predict().proba
    night = StagingInput(*samples.reshape(len(kinds), 20, -1), age=61, sex="M" if person else None)
    assert our_call(night) == pytest.approx(theirs[["WAKE", "N1", "N2", "N3", "REM"]].to_numpy())


@pytest.fixture(scope="module")
def day(real_data, tmp_path_factory):
    """All 22 h of SC4001, staged with nothing else in its folder, and the experts' nights of its study."""
    (folder := tmp_path_factory.mktemp("day") / "s").mkdir()
    shutil.copyfile(real_data / "sleep-edf/SC4001E0-PSG.edf", folder / "p01.edf")
    return staged(folder, "unscored", plugin=None), recognise(real_data / "sleep-edf").nights


def test_the_night_is_found_in_22_hours(day):
    study, (scored, *_) = day
    ours, experts = stages(stages_of(study.nights[0])), stages(stages_of(scored))
    asleep = [epoch for epoch, stage in enumerate(experts) if stage not in "WU"]
    night = slice(asleep[0] - 60, asleep[-1] + 61)
    assert cohen_kappa_score(ours[night], experts[night]) >= 0.78
    assert problems(study) == []


def opinions_on(day, scoring, others=()):
    study, _ = day
    night = replace(study.nights[0], scorings=[scoring, *study.nights[0].scorings])
    return list(second_opinions([night], others, study.settings))


def test_the_experts_scoring_raises_nothing_until_it_is_shifted_or_miscoded(day):
    (true,) = day[1][0].scorings
    assert opinions_on(day, true, day[1][1:]) == []
    for shift_s in (120, -120, 150, -600, 3_600, -3_600, 30_000):
        (finding,) = opinions_on(day, replace(true, first_onset_s=-shift_s), day[1][1:])
        assert f"{abs(shift_s)} s" in finding.message
        assert f"of {shift_s} " in finding.fix
    for one, other in combinations(FIVE_STAGES, 2):
        swapped = {label: {one: other, other: one}.get(stage, stage) for label, stage in true.stages.items()}
        (finding,) = opinions_on(day, replace(true, stages=swapped))
        assert f"{one} and {other} look swapped" in finding.message


def test_no_other_night_of_the_study_fits(day):
    for night in day[1][1:]:
        (finding,) = opinions_on(day, night.scorings[0], day[1][:1])
        assert finding.check_name == "scoring_does_not_fit"
        assert "SC4001EC-Hypnogram.edf fits it better" in finding.message


def test_one_channel_of_84_minutes(real_data, tmp_path):
    samples = np.loadtxt(real_data / "eeg-84min/segment_data.csv")
    onsets_s, codes = np.loadtxt(real_data / "eeg-84min/segment_stages.csv", delimiter=",", skiprows=1).T
    write_edf(tmp_path / "s/p01.edf", [signal("C3", samples[: len(samples) // 100 * 100], 100)])
    ours = stages(stages_of(staged(tmp_path / "s", plugin=None).nights[0]))
    at_midpoints = codes[onsets_s.searchsorted(30 * np.arange(len(ours)) + 15) - 1].astype(int)
    assert cohen_kappa_score(ours, np.take(["U", "N3", "N2", "N1", "R", "W"], at_midpoints)) >= 0.75
