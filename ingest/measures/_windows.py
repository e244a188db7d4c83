"""Lays spectral windows over a channel's epochs, and holds the channel's samples as compactly as they come."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hypnodb.ingest.signals.channels import Channel
from hypnodb.ingest.signals.marks import Spans as MarkedSpans
from hypnodb.ingest.signals.marks import touches
from hypnodb.ingest.signals.night_signals import Grid, NightInputs, Stretch, blocks
from hypnodb.udfs.eeg.artifacts import Flags, Spans, is_clipped, window_spans
from hypnodb.udfs.eeg.spectra import Indices, Welch


@dataclass(frozen=True)
class WindowLayout:
    """The epochs that a recording touches, and the windows inside them. No window spans a gap."""

    epochs: Indices
    is_whole: Flags
    # A row per epoch, as indices into all the channel's samples. A short row is filled up with a repeated window.
    starts: Indices
    # False for a window that a mark touches, too.
    exists: Flags
    is_marked: Flags


@dataclass(frozen=True)
class WindowedSamples:
    """Offsets change no spectrum or range, so whole numbers can stay as they were recorded."""

    samples: NDArray[Any]
    uv_per_unit: float
    starts: Indices
    welch: Welch

    @cached_property
    def spans(self) -> Spans:
        return window_spans(self.samples, self.starts, self.welch)

    def is_clipped(self) -> Flags:
        return is_clipped(self.samples, self.starts, self.spans, self.welch.size)


def epochs_touched(stretches: list[Stretch], grid: Grid) -> Indices:
    return np.unique(np.concatenate([stretch.epochs(grid)[0] for stretch in stretches]))


def lay_out(stretches: list[Stretch], grid: Grid, welch: Welch, marks: MarkedSpans) -> WindowLayout:
    touched, whole, rows, starts, onsets_s = epochs_touched(stretches, grid), [], [], [], []
    for stretch in stretches:
        epochs, edges = stretch.epochs(grid)
        inside = edges.clip(0, stretch.n_samples)
        counts = welch.n_windows(np.diff(inside))
        row, place = np.nonzero(np.arange(counts.max()) < counts[:, None])
        starts.append(stretch.first + inside[row] + place * welch.step)
        onsets_s.append(stretch.onset_s + (starts[-1] - stretch.first) / stretch.rate_hz)
        rows.append(touched.searchsorted(epochs)[row])
        whole.append(epochs[(counts > 0) & (counts == welch.n_windows(np.diff(edges)))])
    counts = np.bincount(np.concatenate(rows), minlength=len(touched))
    exists = np.arange(counts.max()) < counts[:, None]
    latest = (np.cumsum(exists) - 1).clip(0).reshape(exists.shape)
    from_s = np.concatenate(onsets_s)[latest]
    exists &= ~touches(marks, from_s, from_s + welch.size / welch.rate_hz)
    is_marked = touches(marks, grid.onset_s(touched), grid.onset_s(touched + 1))
    is_whole = np.isin(touched, np.concatenate(whole)) & ~is_marked
    return WindowLayout(touched, is_whole, np.concatenate(starts)[latest], exists, is_marked)


def windowed(signals: NightInputs, channel: Channel, starts: Indices, welch: Welch) -> WindowedSamples:
    lead, stretches = channel.leads[0], signals.stretches(channel)
    if len(channel.leads) == 1 and lead.digital_range:
        return WindowedSamples(_joined(partial(signals.read_stored, lead), stretches), abs(lead.gain), starts, welch)
    return WindowedSamples(_joined(partial(signals.read, channel), stretches), 1.0, starts, welch)


def _joined(read: Callable[[Stretch, int, int], NDArray[Any]], stretches: list[Stretch]) -> NDArray[Any]:
    samples = np.empty(stretches[-1].first + stretches[-1].n_samples, read(stretches[0], 0, 1).dtype)
    for stretch in stretches:
        for block in blocks(0, stretch.n_samples):
            samples[stretch.first + block.start : stretch.first + block.stop] = read(stretch, block.start, block.stop)
    return samples
