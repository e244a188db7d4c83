"""Lays spectral windows over a channel's epochs, and measures them a block at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hypnodb.ingest.signals import night_signals
from hypnodb.ingest.signals.channels import Channel
from hypnodb.ingest.signals.night_signals import Grid, NightSignals, Stretch, blocks
from hypnodb.udfs.artifacts import ArtifactRule, Flags, WindowMeasures, clipped_windows, extremes, measure_windows
from hypnodb.udfs.spectra import Floats, Welch

Indices = NDArray[np.int64]

# The copies that are made of this many samples still fit in the processor's cache.
_CACHED_SAMPLES = 131_072


@dataclass(frozen=True)
class WindowLayout:
    """The epochs that a recording touches, and the windows inside them. No window spans a gap."""

    epochs: Indices
    is_whole: Flags
    # For each window, the index of its epoch in `epochs`.
    rows: Indices
    starts: dict[Stretch, Indices]

    def per_epoch(self, values: Floats | Flags) -> Floats:
        return np.bincount(self.rows, values, len(self.epochs))


@dataclass(frozen=True)
class MeasuredWindows:
    measures: WindowMeasures
    is_clipped: Flags
    # A row per window, if they were asked for. They take about as much memory as the channel's samples.
    densities: Floats


def epochs_touched(stretches: list[Stretch], grid: Grid) -> Indices:
    return np.unique(np.concatenate([stretch.epochs(grid)[0] for stretch in stretches]))


def lay_out(stretches: list[Stretch], grid: Grid, welch: Welch) -> WindowLayout:
    touched, whole, rows, starts = epochs_touched(stretches, grid), [], [], {}
    for stretch in stretches:
        epochs, edges = stretch.epochs(grid)
        inside = edges.clip(0, stretch.n_samples)
        counts = welch.n_windows(np.diff(inside))
        within_epoch = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        starts[stretch] = np.repeat(inside[:-1], counts) + within_epoch * welch.step
        rows.append(np.repeat(touched.searchsorted(epochs), counts))
        whole.append(epochs[(counts > 0) & (counts == welch.n_windows(np.diff(edges)))])
    return WindowLayout(touched, np.isin(touched, np.concatenate(whole)), np.concatenate(rows), starts)


def measure_channel(
    signals: NightSignals,
    channel: Channel,
    layout: WindowLayout,
    welch: Welch,
    rule: ArtifactRule,
    *,
    keeps_densities: bool,
) -> MeasuredWindows:
    kept = np.empty((len(layout.rows) if keeps_densities else 0, welch.n_bins), np.float32)
    steps = [abs(lead.gain) if lead.digital_range else 0 for lead in channel.leads]
    measures, limits, n_done = [], [], 0
    for leads, starts in _blocks(signals, channel, layout, welch):
        # Each lead of a derived channel clips on its own.
        limits.append(
            [e for lead, step in zip(leads, steps, strict=True) for e in extremes(lead, starts, welch.size, step)]
        )
        samples = sum(leads[1:], leads[0])
        for batch in blocks(0, len(starts), max(_CACHED_SAMPLES // welch.step, 1)):
            windows = welch.windows(samples, starts[batch.start : batch.stop])
            densities = welch.densities(windows)
            measures.append(measure_windows(windows, densities, welch, rule))
            if keeps_densities:
                kept[n_done + batch.start : n_done + batch.stop] = densities
        n_done += len(starts)
    is_clipped = np.any([clipped_windows(one_way) for one_way in zip(*limits, strict=True)], axis=0)
    return MeasuredWindows(WindowMeasures(*map(np.concatenate, zip(*measures, strict=True))), is_clipped, kept)


def _blocks(
    signals: NightSignals, channel: Channel, layout: WindowLayout, welch: Welch
) -> Iterator[tuple[list[Floats], Indices]]:
    """Each lead's samples under some of the windows, and where in them those windows start."""
    leads = [replace(channel, leads=(lead,)) for lead in channel.leads]
    for stretch, all_starts in layout.starts.items():
        for block in blocks(0, len(all_starts), max(night_signals.BLOCK_SAMPLES // welch.step, 1)):
            starts = all_starts[block.start : block.stop]
            first, stop = int(starts[0]), int(starts[-1]) + welch.size
            yield [signals.read(lead, stretch, first, stop) for lead in leads], starts - first
