"""The classifier of Vallat and Walker, as the package YASA ships it."""

import sys
import warnings
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hypnodb.core.wording import install_advice
from hypnodb.ingest.measures.staging.stager import FIVE_STAGES, RATE_HZ, StagingInput, stager


def how_to_install() -> str:
    """LightGBM's wheel for macOS does not bring the OpenMP library that it loads."""
    return install_advice("staging") + (", and brew install libomp" if sys.platform == "darwin" else "")


@stager(needs=("yasa", "lightgbm"), install=how_to_install())
def yasa(night: StagingInput) -> NDArray[np.float64]:
    """YASA's gradient-boosted trees, on the features that YASA computes."""
    import mne
    from yasa import SleepStaging

    signals = {kind: samples for kind in ("eeg", "eog", "emg") if (samples := getattr(night, kind)) is not None}
    volts = np.array([samples.ravel() for samples in signals.values()], float) * 1e-6
    raw = mne.io.RawArray(volts, mne.create_info(list(signals), RATE_HZ, list(signals)), verbose="error")
    # It has classifiers for both facts and for neither.
    is_known = night.sex in ("F", "M") and 0 < (night.age or 0) < 120
    person = {"age": night.age, "male": night.sex == "M"} if is_known else None
    names = {f"{kind}_name": kind for kind in signals}
    with warnings.catch_warnings(action="ignore"):
        features = SleepStaging(raw, metadata=person, **names).get_features()
        classifier = _classifier("+".join([*signals, *["demo"] * is_known]))
        probabilities = classifier.predict_proba(features[classifier.feature_name_])
    return np.asarray(probabilities[:, [list(classifier.classes_).index(stage) for stage in FIVE_STAGES]])


@cache
def _classifier(inputs: str) -> Any:
    """`SleepStaging.predict` would load it for each call and run it twice. A test holds the two equal."""
    import joblib

    stored = [path for path in (files("yasa") / "classifiers").iterdir() if path.name.startswith(f"clf_{inputs}_lgb_")]
    return joblib.load(max(stored, key=lambda path: path.name))
