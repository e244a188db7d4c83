"""A channel's epochs as a stager takes them, and which of them hold a signal."""

from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hypnodb.ingest.signals.channels import Channel
from hypnodb.ingest.signals.night_signals import NightInputs
from hypnodb.ingest.staging.stager import EPOCH_S, RATE_HZ, Samples

Numbers = NDArray[np.int64]
Flags = NDArray[np.bool_]

_EPOCHS_AT_ONCE = 120


class Epochs(NamedTuple):
    samples: Samples
    # False where over half is flat, missing or excluded.
    is_usable: Flags


def read_epochs(signals: NightInputs, channel: Channel, numbers: Numbers) -> Epochs:
    """`numbers` rise, and count on the grid of `signals`."""
    found = Epochs(np.empty((len(numbers), EPOCH_S * RATE_HZ), np.float32), np.empty(len(numbers), bool))
    for run in _runs(numbers):
        for first in range(run.start, run.stop, _EPOCHS_AT_ONCE):
            block = slice(first, min(first + _EPOCHS_AT_ONCE, run.stop))
            samples = _read(signals, channel, signals.grid.onset_s(numbers[first]), block.stop - first)
            is_live = _live_seconds(samples, channel.rate_hz, signals.methods["artifact_flat_uv"])
            found.is_usable[block] = is_live.reshape(-1, EPOCH_S).mean(axis=1) >= 0.5
            found.samples[block] = _resampled(samples, channel.rate_hz, block.stop - first)
    return found


def joined(samples: Samples, numbers: Numbers) -> Samples:
    """Each run of successive epochs less its mean, so that a filter meets no step between two."""
    for run in _runs(numbers):
        samples[run] -= samples[run].mean(dtype=float)
    return samples


def _runs(numbers: Numbers) -> list[slice]:
    edges = [0, *(np.flatnonzero(np.diff(numbers) != 1) + 1).tolist(), len(numbers)]
    return [slice(first, stop) for first, stop in pairwise(edges) if stop > first]


def _read(signals: NightInputs, channel: Channel, onset_s: float, n_epochs: int) -> Samples:
    """NaN where nothing was recorded."""
    samples = np.full(round(n_epochs * EPOCH_S * channel.rate_hz), np.nan, np.float32)
    for stretch in signals.stretches(channel):
        origin = int(stretch.sample_at(onset_s))
        start, stop = max(origin, 0), min(origin + len(samples), stretch.n_samples)
        if stop > start:
            samples[start - origin : stop - origin] = signals.read(channel, stretch, start, stop)
    return samples


def _live_seconds(samples: Samples, rate_hz: float, flat_uv: float) -> Flags:
    firsts = (np.arange(round(len(samples) / rate_hz)) * rate_hz).astype(np.int64)
    return np.asarray(np.maximum.reduceat(samples, firsts) - np.minimum.reduceat(samples, firsts) > flat_uv)


def _resampled(samples: Samples, rate_hz: float, n_epochs: int) -> Samples:
    from scipy.signal import resample_poly

    is_known = np.isfinite(samples)
    level = samples.mean(dtype=float, where=is_known) if is_known.any() else 0.0
    centred = np.where(is_known, samples - np.float32(level), np.float32(0))
    if rate_hz != RATE_HZ:
        ratio = Fraction(RATE_HZ / rate_hz).limit_denominator(2_000)
        centred = resample_poly(centred, ratio.numerator, ratio.denominator, padtype="line")
    size = n_epochs * EPOCH_S * RATE_HZ
    whole = np.pad(centred[:size], (0, max(size - len(centred), 0)), "edge")
    return (whole + np.float32(level)).reshape(n_epochs, -1)
