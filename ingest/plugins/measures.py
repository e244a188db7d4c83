"""Makes a measure of a user's function."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from hypnodb.core.declarations import Declared, Function, with_entry
from hypnodb.core.errors import UsageError
from hypnodb.core.findings import Finding
from hypnodb.core.settings import Settings
from hypnodb.core.settings.signals import ChannelSettings
from hypnodb.core.wording import did_you_mean
from hypnodb.ingest.lake import OWN_ROWS, OWN_VALUES
from hypnodb.ingest.lake_tables import LakeTable, Output
from hypnodb.ingest.measures import spectra
from hypnodb.ingest.measures.declaration import Measure
from hypnodb.ingest.night_work import MeasureFailed
from hypnodb.ingest.plugins.results import WrongShape, as_table
from hypnodb.ingest.plugins.signal import Flags, Signal
from hypnodb.ingest.signals.channels import VOLTAGE_KINDS, Channel
from hypnodb.ingest.signals.night_signals import NightInputs
from hypnodb.ingest.vocabulary import vocabulary


def measure(
    *,
    role: str | None = None,
    kind: str | None = None,
    version: int | str = 1,
    columns: Mapping[str, str] | None = None,
    timeout_s: float | None = 120,
) -> Callable[[Function], Function]:
    """Registers a function of a `Signal` as a measure, which a build runs on each recorded night.

    A dict that it returns gives columns of `night_features`. A data frame gives a table that is named after the
    function, with `night_id` and `channel` added. None gives nothing for that night.

    Parameters
    ----------
    role
        The channel that it gets, such as "central_eeg". Nights on which no channel has the role are passed over.
    kind
        In place of a role: it is called for each channel of this kind, such as "eeg", and returns a data frame.
    version
        It runs again when its code changes. Raise this for a change elsewhere, such as in a file that it reads.
    columns
        A description of each column, for the dictionary. By default they have the function's docstring.
    timeout_s
        It runs in a process of its own, which is ended after so long on one night. With None it runs in the worker.

    Examples
    --------
    >>> @measure(role="central_eeg")
    ... def peak(signal):
    ...     return {"peak_uv": signal.samples.max()}
    >>> run_measure(peak, Signal([1, 5, 2], rate_hz=1))
    {'peak_uv': 5.0}
    """
    if (role is None) == (kind is None):
        raise UsageError('Give a measure either a role or a kind, as in @hypnodb.measure(role="central_eeg").')
    known = (
        ChannelSettings.__struct_fields__
        if role
        else sorted({"eeg", *(row["kind"] for row in vocabulary("channel_kinds"))})
    )
    if (channels := str(role or kind)) not in known:
        raise UsageError(f'"{channels}" is not a {"role" if role else "kind"}. {did_you_mean(channels, known)}')

    def register(function: Function) -> Function:
        declared = Declared(function, version)
        runnable = replace(stored_measure(declared.name, channels), run=partial(_run, declared), timeout_s=timeout_s)
        return with_entry(function, replace(runnable, declared=declared, columns=dict(columns or {})))

    return register


def stored_measure(name: str, channels: str) -> Measure:
    """All that is needed to find its results in the cache, even if its plug-in is not there."""
    return Measure(
        name,
        lambda _: (),
        uses_channel=partial(_is_among, channels),
        uses_methods=spectra.SPECTRA.uses_methods,
        uses_stages=True,
        channels=channels,
    )


def run_measure(function: Callable[[Signal], Any], signal: Signal) -> Any:
    """Runs a measure on one signal, without a build.

    Parameters
    ----------
    function
        The measure. Its own errors are raised as they are.
    signal
        A made one, or one from `read_signal`.

    Returns
    -------
    dict, polars.DataFrame or None
        What a build would store. A result of the wrong shape raises UsageError.
    """
    import polars as pl

    if (result := function(signal)) is None:
        return None
    try:
        table, is_values = as_table(result)
    except WrongShape as problem:
        raise UsageError(f"The measure {function.__name__} {problem}.") from None
    if is_values:
        return {name: table[name][0].as_py() for name in table.column_names}
    return pl.DataFrame(table).select(
        pl.lit(signal.night_id).alias("night_id"), pl.lit(signal.channel).alias("channel"), pl.all()
    )


def _is_among(channels: str, channel: Channel, settings: Settings) -> bool:
    is_role = channels in ChannelSettings.__struct_fields__
    return channels == (channel.role if is_role else channel.kind) and bool(channel.leads)


def _run(declared: Declared, signals: NightInputs) -> Iterator[Output]:
    tables: dict[str, list[pa.Table]] = {OWN_VALUES: [], OWN_ROWS: []}
    for channel in filter(signals.stretches, signals.channels):
        if channel.kind in VOLTAGE_KINDS and not channel.is_in_microvolts:
            message = f"the measure {declared.name} passed over {channel.name}, whose unit is unknown."
            yield Finding.of("measure_skipped", message, "State it under [signals] units.")
        elif (result := _called(declared, signal_of(signals, channel))) is not None:
            table, is_values = result
            if table.num_rows:
                named = table if is_values else table.add_column(0, "channel", pa.repeat(channel.name, table.num_rows))
                tables[OWN_VALUES if is_values else OWN_ROWS].append(named)
    if len(tables[OWN_VALUES]) > 1:
        raise MeasureFailed(
            f"the measure {declared.name} gave a dict for each of several channels", "Return a data frame."
        )
    for prefix, pieces in tables.items():
        if pieces:
            rows = pa.concat_tables(pieces, promote_options="permissive")
            columns = dict(zip(rows.column_names, rows.schema.types, strict=True))
            yield LakeTable(prefix + declared.name, columns, is_per_night=True), rows


def _called(declared: Declared, signal: Signal) -> tuple[pa.Table, bool] | None:
    try:
        result = declared.function(signal)
        return None if result is None else as_table(result)
    except WrongShape as problem:
        raise MeasureFailed(f"the measure {declared.name} {problem}") from None
    except (Exception, SystemExit) as error:
        raise MeasureFailed(f"the measure {declared.name} raised {declared.described(error)}") from None


def signal_of(signals: NightInputs, channel: Channel) -> Signal:
    stretches = signals.stretches(channel)
    firsts = [round((stretch.onset_s - stretches[0].onset_s) * channel.rate_hz) for stretch in stretches]
    if len(stretches) == 1:
        samples = signals.read(channel, stretches[0], dtype=np.float64)
    else:
        samples = np.full(firsts[-1] + stretches[-1].n_samples, np.nan)
        for first, stretch in zip(firsts, stretches, strict=True):
            samples[first : first + stretch.n_samples] = signals.read(channel, stretch, dtype=np.float64)
    return Signal(
        samples,
        channel.rate_hz,
        stages=() if signals.stages is None else signals.stages,
        # The check takes as long as many a measure, so it waits until the flags are asked for.
        is_clean=partial(_is_faultless, signals, channel) if channel.kind in spectra.CHECKED_KINDS else None,
        epoch_s=signals.grid.epoch_s,
        first_epoch_s=signals.grid.first_onset_s,
        onset_s=stretches[0].onset_s,
        channel=channel.name,
        night_id=signals.night_id,
        unit=channel.unit,
    )


def _is_faultless(signals: NightInputs, channel: Channel) -> Flags:
    outputs = spectra.SPECTRA.run(replace(signals, channels=[channel]))
    (rows,) = (
        one[0].arrow(one[1]).to_pylist()
        for one in outputs
        if isinstance(one, tuple) and one[0] is spectra.EPOCH_QUALITY
    )
    clean = [row["epoch"] for row in rows if row["is_whole"] and row["n_clean"] == row["n_windows"]]
    return np.isin(np.arange(max(clean, default=0) + 1), clean)
