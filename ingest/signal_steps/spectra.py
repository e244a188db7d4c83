"""Each EEG channel's spectrum per epoch, and the quality of every EEG, EOG, EMG and ECG channel."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa

from hypnodb.ingest.lake_tables import FLAG, INTEGER, NUMBER, SINGLE, TEXT, LakeTable
from hypnodb.ingest.signal_steps._rules import rule_from, setting_names
from hypnodb.ingest.signal_steps._windows import WindowLayout, epochs_touched, lay_out, measure_channel
from hypnodb.ingest.signals.channels import Channel
from hypnodb.ingest.signals.night_signals import NightSignals
from hypnodb.ingest.signals.step import Output, SignalStep
from hypnodb.settings import Settings
from hypnodb.udfs.artifacts import MAINS_HZ, ArtifactRule, Flags, WindowMeasures, far_out, is_flat
from hypnodb.udfs.spectra import Floats, Welch

# Bands are summed in dbt, so that changing one reads no recording. Only epochs that have a spectrum are here.
EPOCH_DENSITIES = LakeTable(
    "epoch_densities",
    {
        "channel": TEXT,
        "epoch": INTEGER,
        "onset_s": NUMBER,
        "rate_hz": NUMBER,
        "bin_hz": NUMBER,
        "density": pa.list_(SINGLE),
    },
    is_per_night=True,
    is_viewed=True,
    parquet_options={"compression": "none", "use_dictionary": ["channel"], "write_statistics": ["channel", "epoch"]},
)
EPOCH_QUALITY = LakeTable(
    "epoch_quality",
    {
        "channel": TEXT,
        "epoch": INTEGER,
        "onset_s": NUMBER,
        "is_whole": FLAG,
        **dict.fromkeys(("n_windows", "n_flat", "n_clipped", "n_high_amplitude", "n_muscle", "n_clean"), INTEGER),
        **dict.fromkeys(("rms_uv", "mains_hz", "mains_uv2", "mains_ratio"), NUMBER),
        "problem": TEXT,
    },
    is_per_night=True,
)
CHECKED_KINDS = ("eeg", "eog", "emg", "ecg")
_LEAST_RATE_HZ = 16
# The windows of 4 s in an epoch of 30 s, of which `too_few_clean_windows` is a share.
_USUAL_N_WINDOWS = 14


def is_checked(channel: Channel, settings: Settings) -> bool:
    return channel.kind in CHECKED_KINDS and bool(channel.leads)


def _run(signals: NightSignals) -> Iterator[Output]:
    for channel in signals.channels:
        if signals.stretches(channel):
            yield from _analyse(signals, channel)


def _analyse(signals: NightSignals, channel: Channel) -> Iterator[Output]:
    if not channel.is_in_microvolts or channel.rate_hz < _LEAST_RATE_HZ:
        yield _not_analysed(signals, channel, channel.problem or f"its rate is below {_LEAST_RATE_HZ} Hz")
        return
    welch = Welch(channel.rate_hz, signals.methods["spectrum_window_s"])
    layout = lay_out(signals.stretches(channel), signals.grid, welch)
    if not len(layout.rows):
        yield _not_analysed(signals, channel, f"no window of {welch.window_s:g} s fits in an epoch of it")
        return
    rule, is_eeg = rule_from(ArtifactRule, "artifact", signals.methods), channel.kind == "eeg"
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        measured = measure_channel(signals, channel, layout, welch, rule, keeps_densities=is_eeg)
        measures = measured.measures
        # Eyes, chin and heart are rightly still for a moment, and rightly far above their median.
        flat = is_flat(measures.least_range_uv if is_eeg else measures.range_uv, rule.flat_uv)
        faults = {"n_flat": flat, "n_clipped": measured.is_clipped}
        if is_eeg:
            faults["n_high_amplitude"], faults["n_muscle"] = far_out(measures, ~flat & ~measured.is_clipped, rule)
        is_clean = ~np.any(list(faults.values()), axis=0)
        counted = faults | {"n_windows": np.ones_like(flat), "n_clean": is_clean}
        counts = {name: layout.per_epoch(flags).astype(np.int32) for name, flags in counted.items()}
        quality = counts | _levels(measures, ~flat, layout, channel.rate_hz) | {"is_whole": layout.is_whole}
    yield _rows(EPOCH_QUALITY, signals, channel, layout.epochs, quality)

    if is_eeg:
        n_possible = welch.n_windows(round(signals.grid.epoch_s * channel.rate_hz))
        has_enough = counts["n_clean"] * _USUAL_N_WINDOWS > signals.methods["too_few_clean_windows"] * n_possible
        means = _mean_densities(measured.densities, is_clean, layout, has_enough)
        spectra = {"rate_hz": channel.rate_hz, "bin_hz": welch.bin_hz, "density": means}
        yield _rows(EPOCH_DENSITIES, signals, channel, layout.epochs[has_enough], spectra)


def _levels(measures: WindowMeasures, is_live: Flags, layout: WindowLayout, rate_hz: float) -> dict[str, Any]:
    """Amplitude and hum over the windows that are not flat. The mains is the frequency that stands out more."""

    def mean(values: Floats) -> Floats:
        return layout.per_epoch(np.where(is_live, values, 0)) / layout.per_epoch(is_live)

    levels: dict[str, Any] = {"rms_uv": np.sqrt(mean(measures.total_uv2))}
    most = -np.inf
    for mains_hz, peak, below in zip(MAINS_HZ, measures.mains_uv2.T, measures.below_mains_uv2.T, strict=True):
        ratios = mean(peak) / mean(below)
        is_known = np.isfinite(ratios)
        if mains_hz <= rate_hz / 2 and is_known.any() and (strength := np.log1p(ratios[is_known]).mean()) > most:
            most = strength
            levels |= {"mains_hz": mains_hz, "mains_uv2": mean(peak), "mains_ratio": np.where(is_known, ratios, np.nan)}
    return levels


def _mean_densities(densities: Floats, is_clean: Flags, layout: WindowLayout, has_enough: Flags) -> pa.Array:
    edges = np.array(list(pairwise(layout.rows.searchsorted(np.arange(len(layout.epochs) + 1)))))
    means = np.empty((has_enough.sum(), densities.shape[1]), np.float32)
    for mean, (first, stop) in zip(means, edges[has_enough].tolist(), strict=True):
        clean = densities[first:stop][is_clean[first:stop]]
        mean[:] = clean.sum(axis=0) / len(clean)
    return pa.ListArray.from_arrays(np.arange(len(means) + 1, dtype=np.int32) * means.shape[1], means.ravel())


def _not_analysed(signals: NightSignals, channel: Channel, problem: str) -> Output:
    epochs = epochs_touched(signals.stretches(channel), signals.grid)
    return _rows(EPOCH_QUALITY, signals, channel, epochs, {"problem": problem})


def _rows(
    table: LakeTable, signals: NightSignals, channel: Channel, epochs: np.ndarray, given: dict[str, Any]
) -> Output:
    """A single value is repeated for each epoch, and a column that is not given is NULL."""
    given = given | {"channel": channel.name, "epoch": epochs, "onset_s": signals.grid.onset_s(epochs)}
    columns = {name: given.get(name) for name in table.columns}
    return table, {name: v if hasattr(v, "tolist") else [v] * len(epochs) for name, v in columns.items()}


STEP = SignalStep(
    "spectra",
    _run,
    uses_channel=is_checked,
    uses_methods=("spectrum_window_s", "too_few_clean_windows", *setting_names(ArtifactRule, "artifact")),
)
