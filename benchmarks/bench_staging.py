"""Staging, from the file to the stored probabilities, against YASA's own call on the night alone."""

import os
import shutil
import tempfile
import warnings
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import mne
import numpy as np
import yasa
from msgspec import structs
from threadpoolctl import threadpool_limits

from benchmarks.bench import Bench
from benchmarks.made_recording import RECORDING, made_recording
from benchmarks.measuring import Comparison, cpu_s
from hypnodb.core.settings.sections import StagingSettings
from hypnodb.ingest.lake import Lake
from hypnodb.ingest.measures.staging.staging_pass import stage_nights
from tests.support.looking import stages_of
from tests.support.made import stages
from tests.support.running import InProcess, recognise

_REPEATS = 5
# The expert's sleep in SC4001, with 30 min on each side.
_NIGHT_OF_THE_DAY = range(961, 1802)


def run(bench: Bench) -> Iterator[Comparison]:
    recording = made_recording(bench.folder) / RECORDING
    yield _compared("Staging 8 h at 256 Hz", recording, ["C3-M2", "E1-M2", "EMG chin"], range(960))
    if real := os.environ.get("HYPNODB_REAL_DATA"):
        recording, work = Path(real, "data/sleep-edf/SC4001E0-PSG.edf"), "Finding and staging the night in 22 h"
        yield _compared(work, recording, ["EEG Fpz-Cz", "EOG horizontal"], _NIGHT_OF_THE_DAY)


def _compared(work: str, recording: Path, channels: list[str], night: range) -> Comparison:
    def ours() -> list[str]:
        study.nights[0].scorings.clear()
        with tempfile.TemporaryDirectory() as lake:
            stage_nights(study, Lake(Path(lake)), InProcess(), lambda *_: None, Counter())
        return stages(stages_of(study.nights[0]))[night.start : night.stop]

    def theirs() -> list[str]:
        return [
            {"WAKE": "W", "REM": "R"}.get(stage, stage)
            for stage in yasa.SleepStaging(raw, *channels[:1], **names).predict().hypno
        ]

    raw = mne.io.read_raw_edf(recording, include=channels, verbose="error")
    raw.crop(30 * night.start, 30 * night.stop - 1 / raw.info["sfreq"]).load_data(verbose="error")
    names = dict(zip(("eog_name", "emg_name"), channels[1:], strict=False))
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        shutil.copyfile(recording, Path(folder, "p01.edf"))
        study = recognise(folder)
        study.settings = structs.replace(study.settings, staging=StagingSettings("unscored"))
        # Both would otherwise pay for compiling YASA's features, the one who comes first.
        theirs()
        (ours_s, found), (theirs_s, peer) = cpu_s(ours, _REPEATS), cpu_s(theirs, _REPEATS)
    if (share := np.mean(np.array(found) == peer)) < 0.9:
        raise AssertionError(f"only {share:.0%} of the epochs have YASA's stage")
    return Comparison(work, ours_s, "YASA on the night, in memory", theirs_s, 1.3, f"{share:.0%} of epochs alike")
