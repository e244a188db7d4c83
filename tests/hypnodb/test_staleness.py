"""After each of a sequence of changes, every table equals that of a warehouse that is built at once."""

import random
import shutil
from contextlib import suppress
from unittest import mock

import numpy as np
import pytest

import hypnodb
from hypnodb.core.fingerprints import library_versions
from hypnodb.pipeline.stages import dictionary
from tests.support.comparing import marts
from tests.support.ecg import beat_times, write_beats
from tests.support.faults import Killed, before_each_operation, failing_at, thoroughness
from tests.support.made import ORDINARY_NIGHT, write, write_stages
from tests.support.running import in_process
from tests.support.small_study import STAGES, record, write_small_study

pytestmark = pytest.mark.slow

SETTINGS = (
    "[scoring]\nepoch_s = 20",
    '[signals]\nunits = { eeg = "mV" }',
    "[methods]\ncycle_nrem_min = 2\nsustained_sleep_s = 300",
    "[methods]\ndelta_band_hz = [1, 4]\nspectrum_window_s = 2",
    '[methods]\nsleep_onset = "first_n2"\n[methods.bands]\nslow = [10, 12]',
    '[files]\nignore = ["p2*"]',
    '[cohorts]\nown = ["tst_min > 9"]',
    '[[audit.expect]]\nname = "long"\ntable = "night_features"\nexpectation = "expect_column_values_to_be_between"\n'
    'arguments = { column = "tst_min", min_value = 9 }',
    "",
)
MODELS = (
    "select night_id, tst_min * 2 as twice from {{ ref('night_summary') }}",
    "select cohort, count(*) as n from {{ ref('cohort_members') }} group by all",
    "select night_id, tst_min - avg(tst_min) over () as beyond, n_warnings as ahi from night_features",
    "select nothing from nowhere",
)
CONDITIONS = ("tst_min > 9", "age < 45", "n_warnings = 0", "tst_min > (select avg(tst_min) from night_summary)")
CORRECTIONS = (
    "set,,p1,stage,W,,150,240,Awake on the video",
    "exclude,,p1,,,,120,300,A loose lead",
    "exclude,,p1,,,C3-M2,,,It came off",
    "exclude,p1,,,,,,,Took a hypnotic",
)
PLUGIN = """
import hypnodb

@hypnodb.measure(role="central_eeg", timeout_s=None)
def peak(signal):
    "The highest sample."
    return {{"peak_uv": {factor} * signal.samples.max()}}
"""


class Lab:
    """Two studies and their warehouse. Each public method is a change."""

    def __init__(self, folder, seed, monkeypatch):
        self.monkeypatch, self.plugins = monkeypatch, [write(folder / "mine.py", PLUGIN.format(factor=1))]
        self.chance, self.warehouse = random.Random(seed), folder / "kept"
        self.clinic, self.other = write_small_study(folder / "clinic"), folder / "other"
        write_stages(self.other / "q1.txt", ORDINARY_NIGHT)
        self.held = [self.clinic, self.other]

    def _build(self, warehouse):
        hypnodb.build(self.held, warehouse=warehouse, plugins=self.plugins)

    def _night(self):
        return f"p{self.chance.randint(1, 5)}"

    def _files(self):
        # One night stays, since a study that has none left is refused.
        return sorted(path for path in self.clinic.rglob("*.*") if path.name != "p1.txt")

    def score(self):
        stages = self.chance.choice([STAGES, ORDINARY_NIGHT, f"W*{self.chance.randint(1, 9)} {ORDINARY_NIGHT}"])
        write_stages(self.chance.choice([self.clinic, self.other]) / f"{self._night()}.txt", stages)

    def score_again(self):
        write_stages(self.clinic / f"scorer_2/{self._night()}.txt", self.chance.choices(["W", "N2", "R"], k=21))

    def record(self):
        record(self.clinic / f"{self._night()}.edf", self.chance.randint(0, 3))

    def add_beats(self):
        write_beats(self.clinic / f"{self._night()}_beats.csv", beat_times(600, seed=self.chance.randint(0, 3)))

    def spoil(self):
        write(self.clinic / f"{self._night()}.edf", "broken")

    def remove(self):
        if files := self._files():
            self.chance.choice(files).unlink()

    def rename(self):
        if files := [path for path in self._files() if path.stem[1:].isdigit()]:
            old = self.chance.choice(files)
            old.replace(old.with_stem(f"p{self.chance.randint(2, 5)}"))

    def edit_people(self):
        last = self.chance.choice(["sex", "ahi"])
        rows = [f"p{n},{self.chance.randint(39, 46)},{self.chance.randint(1, 2)}" for n in range(1, 5)]
        write(self.clinic / "subjects.csv", "\n".join([f"subject,age,{last}", *rows]))

    def edit_nights(self):
        row = f"{self._night()},{self._night()},{self.chance.randint(0, 90)},{self.chance.choice('AB')}"
        write(self.clinic / "nights.csv", f"night,subject,lights_off_s,condition\n{row}\n")

    def edit_diaries(self):
        rows = [f"p{n},{self.chance.randint(5, 60)},{self.chance.randint(200, 400)}" for n in range(1, 5)]
        write(self.clinic / "diaries.csv", "\n".join(["night,sol_min,tst_min", *rows]))

    def edit_questionnaires(self):
        header = ",".join(f"isi_{item}" for item in range(1, 8))
        answers = ",".join(self.chance.choices("01234", k=7))
        write(self.clinic / "questionnaires.csv", f"subject,{header}\n{self._night()},{answers}\n")

    def change_settings(self):
        write(self.chance.choice([self.clinic, self.other]) / "study.toml", self.chance.choice(SETTINGS))

    def change_model(self):
        write(
            self.clinic / self.chance.choice(["models/mine.sql", "models/features/ours.sql"]),
            self.chance.choice(MODELS),
        )

    def correct(self):
        header = "action,subject,night,column,value,channel,start_s,stop_s,reason"
        write(self.clinic / "corrections.csv", "\n".join([header, *self.chance.sample(CORRECTIONS, 2)]))

    def save_correction(self):
        age = self.chance.randint(50, 60)
        hypnodb.save_correction(
            "clinic", "set", subject="p1", column="age", value=age, reason="Asked", warehouse=self.warehouse
        )

    def edit_plugin(self):
        write(self.plugins[0], PLUGIN.format(factor=self.chance.randint(2, 9)))

    def upgrade(self):
        """A SciPy that gives other spectra."""
        self.monkeypatch.setitem(library_versions(), "scipy", "99")
        self.monkeypatch.setattr("hypnodb.udfs.eeg.spectra.hann", np.hamming)

    def save_cohort(self):
        hypnodb.save_cohort(self.chance.choice("ab"), self.chance.sample(CONDITIONS, 2), warehouse=self.warehouse)

    def delete_cohort(self):
        with suppress(hypnodb.UsageError):
            hypnodb.delete_cohort(self.chance.choice("ab"), warehouse=self.warehouse)

    def drop_or_add_study(self):
        if self.other in self.held:
            with suppress(hypnodb.UsageError):
                hypnodb.drop("other", warehouse=self.warehouse)
        self.held = [self.clinic] if self.other in self.held else [self.clinic, self.other]

    def kill_a_build(self):
        self.score()
        with suppress(Killed), before_each_operation(self.warehouse, failing_at(self.chance.randrange(70), Killed())):
            self._build(self.warehouse)


CHANGES = [change for name, change in vars(Lab).items() if not name.startswith("_")]


@pytest.mark.parametrize("seed", range(2 * thoroughness()))
def test_no_table_goes_stale(seed, tmp_path, monkeypatch):
    """Two seeds share out the changes, so that each is made once in a round."""
    lab = Lab(tmp_path, seed, monkeypatch)
    changes = random.Random(seed // 2).sample(CHANGES, len(CHANGES))[seed % 2 :: 2]
    # Comments take a third of a first build, and data_dictionary has the same texts.
    with in_process(), mock.patch.object(dictionary, "_set_comments"):
        lab._build(lab.warehouse)
        for number, change in enumerate(changes, 1):
            change(lab)
            lab._build(lab.warehouse)
            # The warning that nights left is history, which a new warehouse has not.
            hypnodb.clean(lab.warehouse)
            fresh = shutil.copytree(lab.warehouse / "saved", tmp_path / f"fresh{number}/saved").parent
            lab._build(fresh)
            assert marts(lab.warehouse) == marts(fresh), [one.__name__ for one in changes[:number]]
