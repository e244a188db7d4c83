"""Recordings whose EEG is a tone for each stage, and a plug-in that stages them by it."""

from collections import Counter

import numpy as np

import hypnodb
from hypnodb.data.demo.hypnograms import Sleeper, simulate_stages
from hypnodb.ingest.lake import Lake
from hypnodb.ingest.measures.staging.staging_pass import stage_nights
from hypnodb.ingest.study.recognising import recognise_study
from hypnodb.pipeline.folders import open_folder, with_staging
from tests.support.made import noise, signal, stages, write
from tests.support.running import InProcess

TONES_HZ = {"W": 20, "N1": 6, "N2": 13, "N3": 2, "R": 9}
SETTINGS = '[staging]\nstager = "by_tone"\n'
PLUGIN = """
import hypnodb
import numpy as np

@hypnodb.stager()
def by_tone(night):
    '''Sure of every stage but N1.'''
    chosen = abs(np.fft.rfft(night.eeg))[:, [600, 180, 390, 60, 270]].argmax(axis=1)
    confidence = np.where(chosen == 1, 0.4, 0.9)[:, None]
    return np.where(np.arange(5) == chosen[:, None], confidence, (1 - confidence) / 4)
"""


def simulated(seed, n_epochs=500):
    random = np.random.default_rng(seed)
    return simulate_stages(random, Sleeper.drawn(random, has_insomnia=False, age=40), n_epochs).tolist()


def tones(labels, rate_hz=100, label="C3-M2", **options):
    """An epoch of U is flat."""
    labels = stages(labels) if isinstance(labels, str) else labels
    time_s = np.arange(round(30 * rate_hz)) / rate_hz
    hiss = noise(30, rate_hz, 3, seed=len(labels))
    waves = {stage: 40 * np.sin(2 * np.pi * hz * time_s) + hiss for stage, hz in TONES_HZ.items()} | {"U": 0 * time_s}
    return signal(label, np.concatenate([waves[stage] for stage in labels]), rate_hz, limit=200, **options)


def staged(folder, stage="all", plugin=PLUGIN, reasons=None):
    """The study with its automatic scorings, and no tables. With no plug-in, YASA stages it."""
    lake, executor = Lake(folder.parent / "lake"), InProcess()
    if plugin and not (folder / "study.toml").exists():
        write(folder / "study.toml", SETTINGS)
    with hypnodb.use_plugins(*([write(folder.parent / "stagers.py", plugin)] if plugin else [])):
        (opened,) = with_staging([open_folder(folder, None)], stage)
        study = recognise_study(opened.path, opened.listing, opened.settings, lake, executor, lambda *_: None)
        stage_nights(study, lake, executor, lambda *_: None, Counter() if reasons is None else reasons)
    return study
