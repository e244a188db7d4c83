"""Joins the files of a recording that was saved in parts which follow each other."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import accumulate
from pathlib import Path

import numpy as np
from msgspec import structs
from numpy.typing import NDArray

from hypnodb.core.fingerprints import fingerprint
from hypnodb.core.wording import some_of
from hypnodb.ingest.clocks import HOUR_S, has_true_date
from hypnodb.ingest.readers.epoch_grid import scoring_from_spans, spans_of
from hypnodb.ingest.readers.records import MOST_SECONDS, Clock, Finding, Recording, RecordingPart, Segment
from hypnodb.ingest.readers.source import Samples, Source
from hypnodb.ingest.study.nights.folders import seconds_between
from hypnodb.ingest.study.nights.naming import NamedFile, without_roles

_PART = re.compile(
    r"(.+?)(?:([-_ .]*(?:\[\d+\]|(?<![a-z])(?:part|teil|seg(?:ment)?|split)[-_ ]?\d+))|[-_ .]+\(?\d{1,4}\)?)",
    re.IGNORECASE,
)
# Where only a number follows the name, it may as well count people or nights, so the files must all but touch.
_LONGEST_GAP_S = {True: 2 * HOUR_S, False: 60}
# A header's clock has whole seconds.
_ROUNDING_S = 1.5


def join_parts(named: list[NamedFile]) -> list[Finding]:
    series: dict[tuple[tuple[str, ...], str, bool], list[NamedFile]] = defaultdict(list)
    for one in named:
        if one.file.contents.recording and not one.is_settled and (found := _PART.fullmatch(one.night)):
            series[one.folders, without_roles(found[1])[0] or found[1], bool(found[2])].append(one)
    # A part with a scoring of its own is a night of its own.
    scored = {one.key for one in named if not one.file.contents.recording} if series else set()
    findings, joined = [], set()
    for (_, night, is_named_part), parts in series.items():
        parts.sort(key=lambda one: int(re.findall(r"\d+", one.night)[-1]))
        if any(one.key in scored for one in parts) or not (is_named_part or len(parts) > 1):
            continue
        names = some_of(one.file.name for one in parts)
        offsets = _offsets(parts, is_named_part)
        if offsets is None:
            if is_named_part:
                message = f"{names} are named as parts but do not continue each other, so each is a night."
                fix = "Name a scoring after the part that it belongs to, or export the recording as one file."
                findings.append(Finding.of("two_recordings", message, fix, parts[0].file.name))
            continue
        parts[0].night = night
        if len(parts) > 1:
            _join(parts, offsets)
            joined |= set(map(id, parts[1:]))
            message = f"{names} follow each other, and are joined into one recording."
            fix = "If they are different nights, name each in the recording column of a nights table."
            findings.append(Finding.of("pairing_guessed", message, fix, parts[0].file.name, night))
    named[:] = [one for one in named if id(one) not in joined]
    return findings


def _recording(one: NamedFile) -> Recording:
    assert one.file.contents.recording
    return one.file.contents.recording


def _offsets(parts: Sequence[NamedFile], is_named_part: bool) -> list[float] | None:
    """When each part starts; None unless they are one recording."""
    montages = {(one.file.reader, *((s.label, s.unit, s.rate_hz) for s in _recording(one).signals)) for one in parts}
    starts = [start for one in parts if (start := one.file.contents.start)]
    if len(parts) == 1:
        return [0.0]
    if len(montages) > 1 or len(starts) < len(parts) or not (is_named_part or all(map(has_true_date, starts))):
        return None
    offsets = [0.0]
    for one, start, next_start in zip(parts, starts, starts[1:], strict=False):
        end_s = _recording(one).end_s
        gap_s = seconds_between(Clock(start.time_s + end_s, start.date), next_start)
        if not -_ROUNDING_S < gap_s <= _LONGEST_GAP_S[is_named_part] or offsets[-1] > MOST_SECONDS:
            return None
        offsets.append(round(offsets[-1] + end_s + (gap_s if gap_s >= _ROUNDING_S else 0), 9))
    return offsets


def _join(parts: Sequence[NamedFile], offsets: Sequence[float]) -> None:
    """The first part takes in the others."""
    signals = list(_recording(parts[0]).signals)
    for index, alike in enumerate(zip(*(_recording(one).signals for one in parts), strict=True)):
        if len({(one.gain, one.offset, one.digital_range) for one in alike}) > 1:
            signals[index] = structs.replace(signals[index], digital_range=None)
        signals[index] = next((one for one in alike if one.set_aside_reason), signals[index])
    segments: list[Segment] = []
    events, spans = [], []
    for one, offset_s in zip(parts, offsets, strict=True):
        recording, contents = _recording(one), one.file.contents
        scales = [
            (round(recording.stored_s * own.rate_hz), own.gain / whole.gain, (own.offset - whole.offset) / whole.gain)
            for own, whole in zip(recording.signals, signals, strict=True)
        ]
        for number, segment in enumerate(recording.segments):
            files = () if number else (RecordingPart(one.file.name, scales),)
            onset_s = round(segment.onset_s + offset_s, 9)
            if segments and abs(onset_s - segments[-1].onset_s - segments[-1].duration_s) < 1e-6 and not number:
                last = segments.pop()
                segments.append(Segment(last.onset_s, last.duration_s + segment.duration_s, last.parts + files))
            else:
                segments.append(Segment(onset_s, segment.duration_s, files))
        events += [structs.replace(event, onset_s=event.onset_s + offset_s) for event in contents.events]
        spans += [span for scoring in contents.scorings for span in spans_of(scoring, offset_s)]
    first = parts[0].file
    epoch_s = next((scoring.epoch_s for one in parts for scoring in one.file.contents.scorings), None)
    scorings = [scoring_from_spans(spans, epoch_s)[0]] if spans else []
    contents = structs.replace(first.contents, recording=Recording(signals, segments), events=events, scorings=scorings)
    key = fingerprint([one.file.content_key for one in parts])
    parts[0].file = structs.replace(first, contents=contents, content_key=key)


def open_recording(
    root: Path, file: str, segments: Sequence[Segment], open_file: Callable[[Source], Samples]
) -> Samples:
    """The samples of a recording in one file or in several."""
    parts = [part for segment in segments for part in segment.parts]
    if not parts:
        return open_file(Source(root, file))
    opened = [open_file(Source(root, part.file)) for part in parts]

    def samples(signal: int, first: int, count: int) -> NDArray[np.number]:
        scales = [part.signals[signal] for part in parts]
        begins = accumulate((n_samples for n_samples, _, _ in scales), initial=0)
        pieces = []
        for read, begin, (n_samples, gain, offset) in zip(opened, begins, scales, strict=False):
            low, high = max(first - begin, 0), min(first + count - begin, n_samples)
            if high > low:
                piece = read(signal, low, high - low)
                pieces.append(piece if (gain, offset) == (1, 0) else piece * gain + offset)
        return np.concatenate(pieces) if pieces else np.empty(0)

    return samples
