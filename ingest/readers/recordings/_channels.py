"""What the readers of recordings learn of a channel: from a BIDS `channels.tsv`, and from a look at its size."""

import math
import re

import numpy as np
from msgspec import structs

from hypnodb.ingest.readers.records import RecordedSignal, Recording
from hypnodb.ingest.readers.source import Samples, Source
from hypnodb.ingest.tables.cells import is_blank, number_in
from hypnodb.ingest.tables.grid import split_rows

_RECORDING = re.compile(r"(.*/)?(sub-[^/]+)_(?:eeg|ieeg|psg)\.\w+")
_KINDS = {"EEG": "eeg", "EOG": "eog", "HEOG": "eog", "VEOG": "eog", "ECG": "ecg", "EMG": "emg", "RESP": "respiration"}
_HIGHEST_HIGH_PASS_HZ = 10

_LOOKS = 24
_LOOK_S = 2.0


def with_channel_table(signals: list[RecordedSignal], source: Source) -> list[RecordedSignal]:
    """Channels with the status "bad" are set aside, and a blank unit or unknown kind is filled in."""
    if not (table := _table_of(source)):
        return signals
    headings, *rows = split_rows(table.text()).rows or [[]]
    listed = [dict(zip(map(str.casefold, headings), row, strict=True)) for row in rows]
    by_name = {row.get("name", "").casefold(): row for row in listed}
    described = []
    for signal in signals:
        row = by_name.get(signal.label.casefold(), {})
        unit = signal.unit or ("" if is_blank(row.get("units", "")) else row["units"])
        one = structs.replace(signal, unit=unit, kind=_KINDS.get(row.get("type", "").upper(), signal.kind))
        # Data sets differ in which of the two columns they call the low-pass filter's.
        cutoffs_hz = [number_in(row.get(name, "")) or 0 for name in ("low_cutoff", "high_cutoff")]
        if max(cutoffs_hz) > _HIGHEST_HIGH_PASS_HZ:
            one = structs.replace(one, low_pass_hz=min(max(cutoffs_hz), signal.low_pass_hz or math.inf))
        is_bad = row.get("status", "").casefold() == "bad"
        described.append(marked_bad(one, table.name.rpartition("/")[2]) if is_bad else one)
    return described


def marked_bad(signal: RecordedSignal, where: str) -> RecordedSignal:
    return structs.replace(signal, set_aside_reason=f"it is marked bad in {where}", is_marked_bad=True)


def _table_of(source: Source) -> Source | None:
    """The nearest table whose name has no entity that the recording's lacks."""
    if not (found := _RECORDING.fullmatch(source.name)):
        return None
    entities, folders = set(found[2].casefold().split("_")), source.name.split("/")[:-1]
    for depth in range(len(folders), -1, -1):
        folder = "/".join(folders[:depth])
        # The top folder changes whenever a person is added, so only the likely names are tried there.
        tasks = [f"{entity}_" for entity in found[2].split("_") if entity.startswith("task-")]
        is_top = bool(folders) and not any(name.startswith("sub-") for name in folders[:depth])
        names = (
            [f"{task}channels.tsv" for task in (*tasks, "")]
            if is_top and depth < len(folders)
            else source.names_in(folder)
        )
        for name in sorted(names, key=lambda name: -name.count("_")):
            *its_entities, end = name.casefold().split("_")
            if end == "channels.tsv" and set(its_entities) <= entities:
                table = source.companion(f"{folder}/{name}".lstrip("/"))
                if table.path.is_file():
                    return table
    return None


def with_spreads(recording: Recording, samples: Samples) -> Recording:
    signals = list(recording.signals)
    for index, signal in enumerate(signals):
        total = round(recording.stored_s * signal.rate_hz)
        count = min(round(_LOOK_S * signal.rate_hz), total)
        if signal.set_aside_reason or count < 2:
            continue
        firsts = np.unique(np.linspace(0, total - count, _LOOKS).astype(np.int64))
        spreads = np.array([samples(index, int(first), count).std(dtype=np.float64) for first in firsts])
        if (spreads > 0).any():
            quiet, lively = np.quantile(spreads[spreads > 0], [0.2, 0.9]) * abs(signal.gain)
            signals[index] = structs.replace(signal, spread=(float(quiet), float(lively)))
    return Recording(signals, recording.segments)
