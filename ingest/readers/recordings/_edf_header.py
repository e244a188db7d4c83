"""The header of an EDF or BDF file, read with the leniency that real files need."""

import datetime as dt
import math
import re
from dataclasses import dataclass

from hypnodb.core.text_files import as_text
from hypnodb.ingest.readers.records import (
    HIGHEST_RATE_HZ,
    MOST_CHANNELS,
    Clock,
    RecordedSignal,
    UnreadableFile,
    refuse_beyond,
    refuse_long,
)
from hypnodb.ingest.readers.source import Source

FIXED_BYTES = 256
_SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical_min": 8,
    "physical_max": 8,
    "digital_min": 8,
    "digital_max": 8,
    "filters": 80,
    "samples": 8,
    "reserved": 32,
}
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
# As in "HP:0.3Hz LP:35Hz", "HFF 35" and "BP:0.3-35Hz".
_LOW_PASS = re.compile(
    r"(?:(?<![a-z])(?:lpf?|low ?-?pass|hff?|high ?cut\w*|tp)[\s:=]*|\d ?(?:hz)? ?- ?(?=[\d.,]+ ?k?hz))"
    r"(\d+(?:[.,]\d+)?) ?(k(?=hz))?",
    re.IGNORECASE,
)
_CUT_SHORT = "Copy the file again from its source."


@dataclass(frozen=True)
class Slot:
    """Where a signal lies within each data record."""

    fields: dict[str, str]
    first_byte: int
    n_samples: int

    @property
    def is_annotations(self) -> bool:
        return self.fields["label"].casefold() in ("edf annotations", "bdf annotations")


@dataclass(frozen=True)
class Header:
    start: Clock | None
    has_invalid_start: bool
    is_discontinuous: bool
    sample_bytes: int
    record_s: float
    slots: list[Slot]
    data_start: int
    record_bytes: int
    stated_records: float
    # The whole records that the file's size holds, whatever the header states.
    n_records: int
    spare_bytes: int

    @property
    def signal_slots(self) -> list[Slot]:
        return [slot for slot in self.slots if not slot.is_annotations]


def text_of(field: bytes) -> str:
    return as_text(field.replace(b"\x00", b" ")).strip()


def _number(text: str) -> float:
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        return math.nan
    return number if math.isfinite(number) else math.nan


def _count(text: str, what: str) -> int:
    number = _number(text)
    if not (number >= 0 and number.is_integer()):
        raise UnreadableFile(f"its header is damaged: the {what} is not a count", _CUT_SHORT)
    return int(number)


def read_header(source: Source) -> Header:
    fixed = source.head[:FIXED_BYTES]
    if len(fixed) < FIXED_BYTES:
        raise UnreadableFile(f"it has {len(fixed)} bytes, too few for an EDF header", _CUT_SHORT)
    if not has_edf_mark(fixed):
        raise UnreadableFile("it does not start as an EDF or BDF file does")
    n_signals = _count(text_of(fixed[252:256]), "number of signals")
    refuse_beyond(n_signals, MOST_CHANNELS, "channels")
    data_start = FIXED_BYTES * (n_signals + 1)
    if source.size < data_start:
        raise UnreadableFile("it ends within its header", _CUT_SHORT)
    sample_bytes = 3 if fixed[0] == 0xFF else 2
    with source.path.open("rb") as stream:
        slots = _slots(stream.read(data_start)[FIXED_BYTES:], n_signals, sample_bytes)
    record_bytes = sum(slot.n_samples for slot in slots) * sample_bytes
    if not record_bytes:
        raise UnreadableFile("its header lists no signal with samples", _CUT_SHORT)
    n_records, spare_bytes = divmod(source.size - data_start, record_bytes)
    if not n_records:
        raise UnreadableFile("it has a header but no data: not one whole data record", _CUT_SHORT)
    record_s = _number(text_of(fixed[244:252]))
    if all(slot.is_annotations for slot in slots):
        record_s = 0.0
    elif not record_s > 0:
        raise UnreadableFile("its header gives no duration for a data record, so its rates are unknown")
    refuse_long(n_records * record_s)
    start, has_invalid_start = _start(*(text_of(fixed[a:b]) for a, b in ((88, 168), (168, 176), (176, 184))))
    return Header(
        start=start,
        has_invalid_start=has_invalid_start,
        is_discontinuous=fixed[192:197] in (b"EDF+D", b"BDF+D"),
        sample_bytes=sample_bytes,
        record_s=record_s,
        slots=slots,
        data_start=data_start,
        record_bytes=record_bytes,
        stated_records=_number(text_of(fixed[236:244])),
        n_records=n_records,
        spare_bytes=spare_bytes,
    )


def has_edf_mark(head: bytes) -> bool:
    return head[:8] == b"\xffBIOSEMI" or (head[:8].strip(b" \x00") == b"0" and b"\n" not in head[:88])


def _slots(block: bytes, n_signals: int, sample_bytes: int) -> list[Slot]:
    fields: list[dict[str, str]] = [{} for _ in range(n_signals)]
    position = 0
    for name, width in _SIGNAL_FIELDS.items():
        for signal in fields:
            signal[name] = text_of(block[position : position + width])
            position += width
    slots, first_byte = [], 0
    for signal in fields:
        slots.append(Slot(signal, first_byte, _count(signal["samples"], "number of samples in a record")))
        first_byte += slots[-1].n_samples * sample_bytes
    return slots


def _start(recording_field: str, date_field: str, time_field: str) -> tuple[Clock | None, bool]:
    """The start, and whether a part of it was invalid."""
    time = re.fullmatch(r"([01]?\d|2[0-3])\D+([0-5]?\d)\D+([0-5]?\d)", time_field)
    if not time:
        return None, True
    time_s = int(time[1]) * 3600 + int(time[2]) * 60 + int(time[3])
    date = _date(recording_field, date_field)
    # What a program writes when it was told no start at all.
    if time_s == 0 and date in (None, dt.date(1985, 1, 1)):
        return None, date is None
    return Clock(time_s, date), date is None


def _date(recording_field: str, date_field: str) -> dt.date | None:
    candidates = []
    if short := re.fullmatch(r"(\d\d?)\D+(\d\d?)\D+(\d\d?)", date_field):
        year = int(short[3])
        candidates.append((year + (1900 if year >= 85 else 2000), int(short[2]), int(short[1])))
    full = re.match(rf"STARTDATE (\d\d?)-({'|'.join(_MONTHS)})-((?:19|20|21)\d\d)", recording_field.upper())
    if full:
        candidates.insert(0, (int(full[3]), _MONTHS.index(full[2]) + 1, int(full[1])))
    for candidate in candidates:
        try:
            return dt.date(*candidate)
        except ValueError:
            continue
    return None


def recorded_signal(slot: Slot, record_s: float) -> RecordedSignal:
    label, unit, rate_hz = slot.fields["label"], slot.fields["unit"], round(slot.n_samples / record_s, 9)
    refuse_beyond(rate_hz, HIGHEST_RATE_HZ, "samples a second")
    low, high, stored_low, stored_high = (
        _number(slot.fields[name]) for name in ("physical_min", "physical_max", "digital_min", "digital_max")
    )
    if not slot.n_samples:
        reason = "it has no samples"
    elif not max(map(abs, (low, high, stored_low, stored_high))) < 1e12 or math.isnan(
        low + high + stored_low + stored_high
    ):
        reason = "its range in the header is not a number"
    elif low == high or round(stored_low) == round(stored_high):
        reason = "its minimum equals its maximum in the header, so its values have no scale"
    else:
        gain = (high - low) / (stored_high - stored_low)
        digital_range = round(min(stored_low, stored_high)), round(max(stored_low, stored_high))
        low_pass_hz = _low_pass_hz(slot.fields["filters"])
        offset = low - stored_low * gain
        return RecordedSignal(label, unit, rate_hz, gain, offset, digital_range, low_pass_hz=low_pass_hz)
    return RecordedSignal(label, unit, rate_hz, set_aside_reason=reason)


def _low_pass_hz(filters: str) -> float | None:
    # A notch may be given as a band too. A cutoff of 0 stands for no filter.
    found = _LOW_PASS.findall(re.sub(r"(?i)\b(notch|n|bs)[\s:=]+[\d.,]+ ?- ?[\d.,]+", "", filters))
    return min(filter(None, (_number(value) * (1000 if kilo else 1) for value, kilo in found)), default=None)
