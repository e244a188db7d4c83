"""Stores the samples, losslessly and at each channel's own rate, cut into the scoring's epochs."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from hypnodb.core.settings import Settings
from hypnodb.ingest.lake_tables import INTEGER, NUMBER, TEXT, LakeTable, Output
from hypnodb.ingest.measures.declaration import Measure
from hypnodb.ingest.measures.running import night_signals
from hypnodb.ingest.measures.running.night_signals import NightInputs, Stretch
from hypnodb.ingest.study.nights.channels import Channel

# A row has `digital` as the file holds it, or `physical` where the values are not whole numbers.
SAMPLES = LakeTable(
    "samples",
    {
        "channel": TEXT,
        "epoch": INTEGER,
        "onset_s": NUMBER,
        "rate_hz": NUMBER,
        "gain": NUMBER,
        "baseline": NUMBER,
        # Without room for NULL among them, they are written a quarter faster.
        "digital": pa.list_(pa.field("element", pa.int32(), nullable=False)),
        "physical": pa.list_(NUMBER),
    },
    is_per_night=True,
    is_viewed=True,
    # Neighbouring samples are alike: their differences pack smaller than any general compression makes them.
    parquet_options={
        "compression": "none",
        "use_dictionary": ["channel"],
        "write_statistics": ["channel", "epoch", "onset_s"],
        "column_encoding": {"digital.list.element": "DELTA_BINARY_PACKED"},
    },
)


def is_stored(channel: Channel, settings: Settings) -> bool:
    store = settings.signals.store
    return bool(channel.leads) and (store == "all" or (store == "roles" and channel.role is not None))


def _samples(signals: NightInputs) -> Iterator[Output]:
    for channel in signals.channels:
        for stretch in signals.stretches(channel):
            epochs, edges = stretch.epochs(signals.grid)
            onsets = np.maximum(signals.grid.onset_s(epochs), stretch.onset_s)
            edges = edges.clip(0, stretch.n_samples)
            step = max(int(night_signals.BLOCK_SAMPLES / (channel.rate_hz * signals.grid.epoch_s)), 1)
            for first in range(0, len(epochs), step):
                part = slice(first, first + step)
                yield (
                    SAMPLES,
                    _rows(signals, channel, stretch, epochs[part], onsets[part], edges[first : first + step + 1]),
                )


def _rows(
    signals: NightInputs,
    channel: Channel,
    stretch: Stretch,
    epochs: np.ndarray,
    onsets: np.ndarray,
    edges: np.ndarray,
) -> dict[str, Any]:
    # A slow channel has no sample in some epochs.
    is_filled = np.diff(edges) > 0
    offsets = pa.array(np.unique(edges - edges[0]), pa.int32())
    n_rows, lead = int(is_filled.sum()), channel.leads[0]
    rows: dict[str, Any] = {
        "channel": [channel.name] * n_rows,
        "epoch": epochs[is_filled],
        "onset_s": onsets[is_filled].round(6),
        "rate_hz": [channel.rate_hz] * n_rows,
        "gain": [lead.gain] * n_rows,
        "baseline": [lead.offset] * n_rows,
        "digital": [None] * n_rows,
        "physical": [None] * n_rows,
    }
    start, stop = int(edges[0]), int(edges[-1])
    if len(channel.leads) == 1 and lead.digital_range:
        rows["digital"] = pa.ListArray.from_arrays(
            offsets, signals.read_stored(lead, stretch, start, stop).astype(np.int32)
        )
    else:
        rows["physical"] = pa.ListArray.from_arrays(offsets, signals.read(channel, stretch, start, stop, np.float64))
    return rows


# After an upgrade they are read again, as any measure is. The lake keeps the file that it has if its rows are equal.
STORED_SAMPLES = Measure("samples", _samples, gives=(SAMPLES,), uses_channel=is_stored, uses_marks=False)
