"""Faults planted in a scoring are found against the stager's, and the advice mends them."""

import json
import re

import numpy as np
import pytest

from tests.support.looking import problems
from tests.support.made import write, write_edf, write_stages
from tests.support.planted import renamed
from tests.support.staging import SETTINGS, simulated, staged, tones

NIGHT, OTHER = simulated(1), simulated(2)


def opinions(folder):
    return [finding for finding in staged(folder).findings if finding.severity != "info"]


@pytest.fixture
def folder(tmp_path):
    write_edf(tmp_path / "s/p01.edf", [tones(NIGHT)])
    return tmp_path / "s"


@pytest.mark.parametrize(
    "labels",
    [NIGHT, renamed(NIGHT, N1="N2"), renamed(NIGHT, N1="Light", N2="Light"), NIGHT[1:], NIGHT[:200], OTHER[:60]],
)
def test_a_sound_or_very_short_scoring_raises_nothing(labels, folder):
    write_stages(folder / "p01.txt", labels)
    assert opinions(folder) == []


@pytest.mark.parametrize(("labels", "shift_s"), [(NIGHT[6:], 180), (["W"] * 4 + NIGHT, -120), (NIGHT[250:], 7500)])
def test_a_shift_is_found_and_its_correction_mends_it(labels, shift_s, folder):
    write_stages(folder / "p01.txt", labels)
    (finding,) = opinions(folder)
    assert (finding.check_name, finding.file) == ("scoring_shifted", "p01.txt")
    assert f"{abs(shift_s)} s" in finding.message
    (advised,) = re.findall(r"scoring_shift_s of (\S+)", finding.fix)
    write(folder / "nights.csv", f"night,scoring_shift_s\np01,{advised}\n")
    study = staged(folder)
    assert (study.nights[0].scorings[0].first_onset_s, problems(study)) == (shift_s, [])
    (folder / "nights.csv").unlink()
    cells = json.loads(finding.correction) | {"reason": "The second opinion"}
    row = {name: cell for name, cell in cells.items() if cell is not None}
    write(folder / "corrections.csv", f"{','.join(row)}\n{','.join(row.values())}\n")
    study = staged(folder)
    assert (study.nights[0].scorings[0].first_onset_s, problems(study)) == (shift_s, [])


def test_a_shift_is_found_in_20_s_epochs(folder):
    write_stages(folder / "p01.txt", np.repeat(NIGHT[10:], 3)[::2].tolist())
    write(folder / "study.toml", f"[scoring]\nepoch_s = 20\n{SETTINGS}")
    assert ["300 s (5 min) later" in finding.message for finding in opinions(folder)] == [True]


def test_swapped_codes_are_found_and_the_advice_mends_them(folder):
    write_stages(folder / "p01.txt", renamed(NIGHT, W="0", N1="1", N2="3", N3="2", R="5"))
    (finding,) = [one for one in opinions(folder) if one.check_name.startswith("scoring_")]
    assert "N2 and N3 look swapped" in finding.message
    write(folder / "study.toml", f"[scoring]\n{finding.fix.partition('[scoring]: ')[2]}\n{SETTINGS}")
    assert opinions(folder) == []


def test_scorings_that_changed_places_name_each_other(folder):
    write_stages(folder / "p01.txt", OTHER)
    assert [(one.check_name, "better" in one.message) for one in opinions(folder)] == [("scoring_does_not_fit", False)]
    write_edf(folder / "p02.edf", [tones(OTHER)])
    write_stages(folder / "p02.txt", NIGHT)
    first, second = opinions(folder)
    assert "p02.txt fits it better, with a kappa of 1.00" in first.message
    assert "p01.txt fits it better" in second.message


def test_only_the_scorer_who_is_wrong_is_named(folder):
    write_stages(folder / "p01_scorer1.txt", NIGHT)
    write_stages(folder / "p01_scorer2.txt", NIGHT[8:])
    assert [(one.file, one.fix) for one in opinions(folder)] == [
        ("p01_scorer2.txt", "Move the times in the file by +240 s.")
    ]
