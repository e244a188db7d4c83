"""What a measure is given: a night's channels, their samples and its epochs, or its rows."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hypnodb.ingest.epoch_grid import USUAL_EPOCH_S
from hypnodb.ingest.records import Segment
from hypnodb.ingest.signals.channels import Channel, Lead
from hypnodb.ingest.signals.marks import Spans
from hypnodb.ingest.source import Samples

BLOCK_SAMPLES = 1_000_000


@dataclass(frozen=True)
class Grid:
    """Epoch n starts at `first_onset_s + n * epoch_s`: the primary scoring's grid, else 30 s from time 0."""

    first_onset_s: float
    epoch_s: float

    def onset_s(self, epoch: Any) -> Any:
        return self.first_onset_s + epoch * self.epoch_s


@dataclass(frozen=True)
class Stretch:
    """A channel's samples over one segment of the recording, which has no gap."""

    onset_s: float
    rate_hz: float
    # Where it lies among all the channel's samples.
    first: int
    n_samples: int

    def sample_at(self, time_s: Any) -> Any:
        """The index within the stretch of the first sample at or after each time. It may lie outside."""
        return np.ceil((np.asarray(time_s) - self.onset_s) * self.rate_hz - 1e-4).astype(np.int64)

    def epochs(self, grid: Grid) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """The epochs that it touches, and their edges as indices (one more). The outer edges may lie outside."""
        end_s = self.onset_s + self.n_samples / self.rate_hz
        first = math.floor((self.onset_s - grid.first_onset_s) / grid.epoch_s + 1e-9)
        stop = math.ceil((end_s - grid.first_onset_s) / grid.epoch_s - 1e-9)
        numbers = np.arange(first, stop + 1)
        return numbers[:-1], self.sample_at(grid.onset_s(numbers))


@dataclass(frozen=True)
class NightInputs:
    """Holds only what the measure declared that it uses, so that its key cannot miss anything."""

    night_id: str
    methods: dict[str, Any]
    # By the name of its query or table, without `night_id`. A query's rows are sorted by its columns in turn.
    rows: dict[str, pa.Table]
    channels: list[Channel] = field(default_factory=list)
    segments: list[Segment] = field(default_factory=list)
    grid: Grid = Grid(0.0, USUAL_EPOCH_S)
    # The stage of each epoch from 0; None without a scoring, or if the measure did not ask for it.
    stages: NDArray[np.str_] | None = None
    attachments: dict[str, Path] = field(default_factory=dict)
    stored: Samples = lambda signal, first, count: np.empty(0)
    # By channel: the scored artifacts and excluded spans. `read` gives NaN within them.
    marks: dict[str, Spans] = field(default_factory=dict)

    def with_role(self, role: str) -> Channel | None:
        return next((channel for channel in self.channels if channel.role == role), None)

    def stretches(self, channel: Channel) -> list[Stretch]:
        ends = np.rint(np.cumsum([0, *(s.duration_s for s in self.segments)]) * channel.rate_hz).astype(int).tolist()
        return [
            Stretch(segment.onset_s, channel.rate_hz, first, stop - first)
            for segment, (first, stop) in zip(self.segments, pairwise(ends), strict=True)
            if channel.leads and stop > first
        ]

    def unmarked_stretches(self, channel: Channel) -> list[Stretch]:
        """The stretches cut at the channel's marks, for a method that should take those as gaps."""
        pieces = []
        for whole in self.stretches(channel):
            edges = [0, *self._marked(channel, whole).ravel().tolist(), whole.n_samples]
            pieces += [
                Stretch(whole.onset_s + first / whole.rate_hz, whole.rate_hz, whole.first + first, stop - first)
                for first, stop in zip(edges[::2], edges[1::2], strict=True)
                if stop > first
            ]
        return pieces

    def _marked(self, channel: Channel, stretch: Stretch) -> NDArray[np.int64]:
        """A row per span: its first sample within the stretch, and the one after its last."""
        spans = stretch.sample_at(np.array(self.marks.get(channel.name, []), float).reshape(-1, 2))
        return spans.clip(0, stretch.n_samples)

    def read(
        self,
        channel: Channel,
        stretch: Stretch,
        start: int = 0,
        stop: int | None = None,
        dtype: Any = np.float32,
    ) -> NDArray[Any]:
        """Samples `start` to `stop` of the stretch, in the channel's unit."""
        stop = stretch.n_samples if stop is None else stop
        values = np.empty(stop - start, dtype)
        for block in blocks(start, stop):
            part = values[block.start - start : block.stop - start]
            for number, lead in enumerate(channel.leads):
                stored = self.read_stored(lead, stretch, block.start, block.stop)
                # Single precision holds 16-bit values exactly; wider ones could lose a small signal on a large offset.
                exact = dtype if stored.itemsize == 2 else np.float64
                scaled = np.multiply(stored, lead.gain, dtype=exact)
                scaled += lead.offset
                part[:] = part + scaled if number else scaled
        if channel.name in self.marks:
            spans = (self._marked(channel, stretch) - start).clip(0, stop - start)
            for first, end in spans[spans[:, 1] > spans[:, 0]]:
                values[first:end] = np.nan
        return values

    def read_stored(self, lead: Lead, stretch: Stretch, start: int, stop: int) -> NDArray[Any]:
        """The values as the file holds them. Those at the ends of `lead.digital_range` are clipped."""
        return self.stored(lead.signal, stretch.first + start, stop - start)


def blocks(start: int, stop: int, size: int | None = None) -> Iterator[range]:
    size = size or BLOCK_SAMPLES
    return (range(first, min(first + size, stop)) for first in range(start, stop, size))
