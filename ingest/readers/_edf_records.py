"""The data records of an EDF or BDF file: samples and annotations, a block at a time."""

import mmap
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hypnodb.ingest.limits import MOST_ROWS, refuse_beyond
from hypnodb.ingest.readers._edf_header import Header, Slot, text_of
from hypnodb.ingest.records import Event

# Only this much of the file is mapped at once, so memory does not grow with its length.
BLOCK_BYTES = 32_000_000
_NUMBER = rb"\d{1,12}(?:[.,]\d{0,12}\d*+)?"
_TIMED_LIST = re.compile(rb"([+-]%b)(?:\x15(%b)?)?\x14([^\x00]*)" % (_NUMBER, _NUMBER))
# Some recorders leave out the zero between two lists, so an onset stands where a text should.
_RUN_ON = re.compile(rb"(?<=\x14)(?=[+-]\d+(?:\.\d+)?(?:\x15[\d.]+)?\x14[^\x00])")


def _slot_bytes(path: Path, header: Header, slot: Slot, first: int, stop: int) -> Iterator[NDArray[np.uint8]]:
    """A row per record."""
    step = max(BLOCK_BYTES // header.record_bytes, 1)
    with path.open("rb", buffering=0) as stream:
        for record in range(first, stop, step):
            n_records, start = min(step, stop - record), header.data_start + record * header.record_bytes
            lead = start % mmap.ALLOCATIONGRANULARITY
            size = lead + n_records * header.record_bytes
            with mmap.mmap(stream.fileno(), size, access=mmap.ACCESS_READ, offset=start - lead) as block:
                shape = n_records, slot.n_samples * header.sample_bytes
                rows = np.ndarray(shape, np.uint8, block, lead + slot.first_byte, (header.record_bytes, 1)).copy()
            yield rows


def read_samples(path: Path, header: Header, slot: Slot, first: int, count: int) -> NDArray[np.number]:
    first_record, skipped = divmod(first, slot.n_samples)
    stop = min(-(-(first + count) // slot.n_samples), header.n_records)
    pieces = [block.ravel() for block in _slot_bytes(path, header, slot, first_record, stop)]
    stored = pieces[0] if len(pieces) == 1 else np.concatenate([np.empty(0, np.uint8), *pieces])
    if header.sample_bytes == 2:
        return stored.view("<i2")[skipped : skipped + count]
    # Shifting down from the top three bytes of four carries the sign along.
    widened = np.zeros((len(stored) // 3, 4), np.uint8)
    widened[:, 1:] = stored.reshape(-1, 3)
    return (widened.view("<i4").ravel() >> 8)[skipped : skipped + count]


def read_annotations(path: Path, header: Header) -> tuple[list[float | None], list[Event]]:
    """When each record starts (None where it does not say), and the annotations of every channel."""
    record_onsets: list[float | None] = []
    events: list[Event] = []
    for number, slot in enumerate(slot for slot in header.slots if slot.is_annotations):
        for block in _slot_bytes(path, header, slot, 0, header.n_records):
            for record in block:
                content = record.tobytes().rstrip(b"\x00")
                if content.count(b"\x14") > 2:
                    content = _RUN_ON.sub(b"\x00", content)
                lists = _TIMED_LIST.findall(content)
                if number == 0:
                    keeps_time = lists and lists[0][2][:1] in (b"\x14", b"")
                    record_onsets.append(_seconds(lists[0][0]) if keeps_time else None)
                events += [
                    Event(label, _seconds(onset), _seconds(duration) if duration else None)
                    for onset, duration, texts in lists
                    if texts != b"\x14"
                    for label in map(text_of, texts.split(b"\x14"))
                    if label
                ]
                refuse_beyond(len(events), MOST_ROWS, "annotations")
    return record_onsets, events


def _seconds(text: bytes) -> float:
    return float(text.replace(b",", b"."))
