"""EDF, EDF+ and BDF: recordings, and files of annotations alone.

Read here and not with edfio, which refuses decimal commas and Latin-1 in a header, holds a whole BDF in
memory and only warns of what it repairs. The tests hold the two equal.
"""

import re

from hypnodb.core.wording import counted
from hypnodb.ingest.identity import Identity
from hypnodb.ingest.limits import refuse_long
from hypnodb.ingest.readers._bids_channels import with_channel_table
from hypnodb.ingest.readers._edf_header import Header, has_edf_mark, read_header, recorded_signal, text_of
from hypnodb.ingest.readers._edf_records import read_annotations, read_samples
from hypnodb.ingest.readers._spread import with_spreads
from hypnodb.ingest.records import Clock, Event, FileContents, Finding, Recording, Segment, UnreadableFile
from hypnodb.ingest.source import Reader, Samples, Source
from hypnodb.ingest.stages_among_events import contents_from_events

# Recorders round the times of their records; less than this is not a gap.
_JITTER_S = 0.002


def _recognises(source: Source) -> bool:
    return source.suffix in (".edf", ".bdf") or (has_edf_mark(source.head) and len(source.head) >= 512)


def _open_samples(source: Source) -> Samples:
    header = read_header(source)
    slots = header.signal_slots
    return lambda signal, first, count: read_samples(source.path, header, slots[signal], first, count)


def _read(source: Source) -> FileContents:
    header = read_header(source)
    record_onsets, annotations = read_annotations(source.path, header)
    # The header's clock has whole seconds; the first record adds the fraction.
    first_s = record_onsets[0] or 0.0 if record_onsets else 0.0
    fraction_s = round(first_s % 1, 9)
    events = [_event(annotation, fraction_s) for annotation in annotations]

    contents = contents_from_events(events, source.options.epoch_s)
    contents.start = header.start and Clock(header.start.time_s + fraction_s, header.start.date)
    contents.findings += _repairs(header)
    if header.signal_slots:
        signals = with_channel_table([recorded_signal(slot, header.record_s) for slot in header.signal_slots], source)
        segments = _segments(header, record_onsets, first_s, fraction_s)
        contents.recording = with_spreads(Recording(signals, segments), _open_samples(source))
        refuse_long(contents.recording.end_s)
    elif not events:
        raise UnreadableFile("it holds neither signals nor annotations")
    return contents


def _event(annotation: Event, fraction_s: float) -> Event:
    # EDF+ binds an annotation to a channel with @@.
    label, _, channel = annotation.label.partition("@@")
    return Event(
        label.strip() or annotation.label,
        round(annotation.onset_s - fraction_s, 9),
        annotation.duration_s,
        channel.strip() or None,
    )


def _identity(source: Source) -> Identity:
    patient = text_of(source.head[8:88])
    if subfields := re.match(r"(\S+) [FMX] (X|\S+-\S+-\S+) (\S+)", patient, re.IGNORECASE):
        return Identity(subfields[3], subfields[2], subfields[1])
    return Identity(patient, least_words=2)


def _segments(header: Header, onsets: list[float | None], first_s: float, fraction_s: float) -> list[Segment]:
    starts, counts = [first_s], [1]
    if not header.is_discontinuous or not onsets:
        counts = [header.n_records]
    else:
        for number, onset_s in enumerate(onsets[1:], 2):
            if onset_s is None:
                raise UnreadableFile(f"it has gaps, and data record {number:,} does not say when it starts")
            gap_s = onset_s - starts[-1] - counts[-1] * header.record_s
            if gap_s < -header.record_s / 2:
                raise UnreadableFile(f"data record {number:,} starts before the one before it has ended")
            if gap_s > _JITTER_S:
                starts.append(onset_s)
                counts.append(0)
            counts[-1] += 1
    return [
        Segment(round(start - fraction_s, 9), round(count * header.record_s, 9))
        for start, count in zip(starts, counts, strict=True)
    ]


def _repairs(header: Header) -> list[Finding]:
    findings = []
    kept = f"its {counted(header.n_records, 'whole record')} are kept"
    if header.stated_records > header.n_records:
        message = f"it is cut short: its header counts {header.stated_records:,.0f} data records; {kept}."
        findings.append(Finding.of("recording_cut_short", message, "Copy it again from its source."))
    elif header.stated_records != header.n_records:
        message = f"its header does not count its data records rightly; {kept}."
        findings.append(Finding.of("header_repaired", message, "Check that the recording's end is right."))
    elif header.spare_bytes:
        message = f"it ends in {counted(header.spare_bytes, 'stray byte')}; {kept}."
        findings.append(Finding.of("header_repaired", message, "Nothing needs doing."))
    if header.has_invalid_start:
        message = f"its start {'date' if header.start else 'time'} is invalid, so it is left empty."
        findings.append(Finding.of("header_repaired", message, "Give the date in the nights table."))
    return findings


READER = Reader("edf", _recognises, _read, order=10, open_samples=_open_samples, read_identity=_identity)
