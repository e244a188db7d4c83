"""BrainVision, EEGLAB and FIF recordings, through MNE."""

import datetime as dt
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from hypnodb.ingest.clocks import clock_of
from hypnodb.ingest.epoch_grid import contents_from_events
from hypnodb.ingest.limits import HIGHEST_RATE_HZ, MOST_CHANNELS, refuse_beyond, refuse_long
from hypnodb.ingest.readers._identity import note_identity
from hypnodb.ingest.readers._spread import with_spreads
from hypnodb.ingest.records import Event, FileContents, RecordedSignal, Recording, Segment, UnreadableFile
from hypnodb.ingest.source import Reader, Samples, Source

_FORMATS = {".vhdr": "BrainVision", ".set": "EEGLAB", ".fif": "FIF"}
_KINDS = {"eeg": "eeg", "eog": "eog", "ecg": "ecg", "emg": "emg", "resp": "respiration"}
# MNE reads every channel of the stretch that it is asked for, in double precision.
_VALUES_AT_ONCE = 4_000_000


def _recognises(source: Source) -> bool:
    # The later parts of a split FIF file are read through the first.
    is_later_part = re.search(r"_split-0*([2-9]|[1-9]\d)_|(raw|eeg)-\d+\.fif$", source.name)
    return source.suffix in _FORMATS and not is_later_part


def _open(source: Source) -> Any:
    import mne

    _note_companions(source)
    try:
        with warnings.catch_warnings(action="ignore"):
            return mne.io.read_raw(source.path, verbose="critical")
    except FileNotFoundError:
        raise UnreadableFile("a data or marker file that it names is missing", "Keep its files together.") from None
    except (MemoryError, PermissionError):
        raise
    except Exception as error:
        raise UnreadableFile(f"MNE cannot open it as {_FORMATS[source.suffix]} ({type(error).__name__})") from None


def _note_companions(source: Source) -> None:
    folder = source.name.rpartition("/")[0]
    names = re.findall(r"(?mi)^(?:Data|Marker)File=(.+?)\s*$", source.head_text)
    for name in names if source.suffix == ".vhdr" else [f"{source.path.stem}.fdt"]:
        source.companion(f"{folder}/{name}".lstrip("/"))
    if count := re.search(r"(?mi)^NumberOfChannels=(\d{1,12})", source.head_text):
        refuse_beyond(int(count[1]), MOST_CHANNELS, "channels")


def _samples_of(raw: Any) -> Samples:
    step = max(_VALUES_AT_ONCE // len(raw.ch_names), 1)

    def samples(signal: int, first: int, count: int) -> np.ndarray:
        stop = first + count
        parts = [
            raw.get_data([signal], at, min(at + step, stop), verbose="critical")[0] for at in range(first, stop, step)
        ]
        return np.concatenate(parts)

    return samples


def _read(source: Source) -> FileContents:
    from mne.io.constants import FIFF

    raw = _open(source)
    rate_hz = float(raw.info["sfreq"])
    refuse_beyond(len(raw.ch_names), MOST_CHANNELS, "channels")
    refuse_beyond(rate_hz, HIGHEST_RATE_HZ, "samples a second")
    refuse_long(raw.n_times / rate_hz)
    if not raw.n_times:
        raise UnreadableFile("it has a header but no data")
    for path in map(Path, filter(None, raw.filenames)):
        if path != source.path and path.is_relative_to(source.root):
            source.companion(path.relative_to(source.root).as_posix())

    events = [
        Event(
            note["description"].removeprefix("Comment/"),
            float(note["onset"] - raw.first_time),
            _duration_s(note, rate_hz),
        )
        for note in raw.annotations
    ]
    contents = contents_from_events(events, source.options.epoch_s)
    signals = [
        RecordedSignal(
            channel["ch_name"], "V" if channel["unit"] == FIFF.FIFF_UNIT_V else "", rate_hz, kind=_KINDS.get(kind)
        )
        for channel, kind in zip(raw.info["chs"], raw.get_channel_types(), strict=True)
    ]
    contents.recording = with_spreads(
        Recording(signals, [Segment(0.0, float(raw.n_times / rate_hz))]), _samples_of(raw)
    )
    if moment := raw.info["meas_date"]:
        contents.start = clock_of(moment.replace(tzinfo=None) + dt.timedelta(seconds=raw.first_time))
    person = raw.info["subject_info"] or {}
    note_identity(
        contents, f"{person.get('first_name', '')} {person.get('last_name', '')}", str(person.get("birthday", ""))
    )
    return contents


def _duration_s(annotation: Any, rate_hz: float) -> float | None:
    """A marker that is one sample long has no duration."""
    return float(annotation["duration"]) if annotation["duration"] * rate_hz > 1.5 else None


READER = Reader("mne", _recognises, _read, order=10, open_samples=lambda source: _samples_of(_open(source)))
