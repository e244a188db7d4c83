"""Luna's `.annot`: class, instance, channel, start, stop and meta, or only class, start and stop."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

from hypnodb.ingest.clocks import DAY_S
from hypnodb.ingest.readers.epoch_grid import USUAL_EPOCH_S
from hypnodb.ingest.readers.records import Clock, Event, FileContents, FilePart, UnreadableFile
from hypnodb.ingest.readers.scorings._stage_columns import is_stage_group
from hypnodb.ingest.readers.scorings._timed_rows import TimedRow, contents_from_rows, skipped_rows
from hypnodb.ingest.readers.source import Reader, ReadOptions, Source
from hypnodb.ingest.readers.stages_among_events import contents_from_events, is_technical, lights_from_l_epochs
from hypnodb.ingest.tables.cells import number_in
from hypnodb.ingest.tables.times import moments_in
from hypnodb.ingest.vocabulary import event_kind, has_stage_word, stage_named

_HEADER = re.compile(r"^class\s+(instance\s+)?(channel\s+)?start\s+stop\b", re.MULTILINE | re.IGNORECASE)
_EPOCH = re.compile(r"e(:\d{1,7}){1,3}")
_ELAPSED = re.compile(r"0\+(\d{1,3}):(\d\d):(\d\d(?:\.\d+)?)")
_EMPTY = ("", ".")

Time = float | Clock


@dataclass
class _Row:
    label: str
    begin: Time
    duration_s: float | None
    channel: str | None


def _recognises(source: Source) -> bool:
    return source.suffix == ".annot" or bool(_HEADER.search(source.head_text))


def _read(source: Source) -> FileContents:
    lines = {
        number: _fields([cell.strip() for cell in line.strip().split("\t" if "\t" in line.strip() else None)])
        for number, line in enumerate(source.text().split("\n"), 1)
        if line.strip() and not line.startswith("#") and not _HEADER.match(line)
    }
    time_of = _time_parser([cells[3] for cells in lines.values()], source.options.epoch_s or USUAL_EPOCH_S)
    rows, skipped, unused = [], [], {}
    for (number, cells), following in zip(lines.items(), [*list(lines.values())[1:], None], strict=False):
        name, instance, channel, start, stop, meta = cells
        if start == stop == ".":
            unused["rows without times"] = True
        elif (begin := time_of(start, 0)) is None:
            skipped.append(number)
        else:
            if stop in ("...", "-"):
                end = time_of(following[3], 0) if following else None
            else:
                end = time_of(start if stop in _EMPTY and _EPOCH.fullmatch(start) else stop, 1)
            duration_s = number_in(stop[1:]) if stop.startswith("+") else _between(begin, end)
            rows.append(_Row(_label(name, instance), begin, duration_s, None if channel in _EMPTY else channel))
            if meta not in _EMPTY:
                unused['the column "meta"'] = True
    if not rows:
        raise UnreadableFile("it holds no row with a class, a start and a stop")
    contents = _contents(rows, source.options)
    contents.findings += skipped_rows(skipped)
    contents.unused += unused
    return contents


def _fields(cells: list[str]) -> list[str]:
    """Class, instance, channel, start, stop and meta."""
    if len(cells) >= 5:
        return [*cells, ""][:6]
    return [cells[0], cells[1] if len(cells) == 4 else "", "", *(cells[-2:] if len(cells) >= 3 else ("", "")), ""]


def _label(name: str, instance: str) -> str:
    if instance in _EMPTY or instance == name:
        return name
    if is_stage_group(name):
        return f"Sleep stage {instance}" if stage_named(f"Sleep stage {instance}") else instance
    # The class "arousal" may have the instance "RERA".
    return (
        f"{name} {instance}" if not stage_named(name) and event_kind(f"{name} {instance}") != event_kind(name) else name
    )


def _contents(rows: list[_Row], options: ReadOptions) -> FileContents:
    zero_s = _clock_at_zero(rows)
    for row in rows:
        if zero_s is not None and isinstance(row.begin, float):
            row.begin = Clock((zero_s + row.begin) % DAY_S)
    events = [Event(r.label, r.begin, r.duration_s, r.channel) for r in rows if isinstance(r.begin, float)]
    clocked = [TimedRow(r.label, r.begin, r.duration_s, r.channel) for r in rows if isinstance(r.begin, Clock)]
    # Seconds count from the recording's start, which only the pairing knows, so the two kinds stay apart until then.
    parts = [contents_from_events(events, options.epoch_s)] if events else []
    parts += [contents_from_rows(clocked, options)] if clocked else []
    for part in parts:
        part.events += [event for scoring in part.scorings for event in lights_from_l_epochs(scoring)]
    return parts[0] if len(parts) == 1 else FileContents(parts=[FilePart(part) for part in parts])


def _clock_at_zero(rows: list[_Row]) -> float | None:
    """Where the stages change from one kind of time to the other, one ends as the next begins."""
    named = [
        row for row in rows if stage_named(row.label) and is_technical(row.label) and not (row.duration_s or 1) % 10
    ]
    for row, later in pairwise([row for row in named if has_stage_word(row.label)] or named):
        if row.duration_s and isinstance(row.begin, float) and isinstance(later.begin, Clock):
            return later.begin.time_s - row.begin - row.duration_s
        if row.duration_s and isinstance(row.begin, Clock) and isinstance(later.begin, float):
            return row.begin.time_s + row.duration_s - later.begin
    return None


def _time_parser(starts: list[str], epoch_s: float) -> Callable[[str, int], Time | None]:
    """Reads seconds, an epoch (`e:1`), elapsed time (`0+00:30:00`) or a clock time, perhaps after a date or `d1-`."""
    epochs = [start.split(":")[1:] for start in starts if _EPOCH.fullmatch(start) and start.count(":") > 1]
    # An epoch's number is written before or after its length. The length is the one that never changes.
    is_number_last = len({parts[-1] for parts in epochs}) > len({parts[0] for parts in epochs})

    def time_of(text: str, is_end: int) -> Time | None:
        if (seconds := number_in(text)) is not None:
            return seconds
        if _EPOCH.fullmatch(text):
            parts = [float(part) for part in text.split(":")[1:]]
            number = parts.pop(-1 if is_number_last else 0)
            length_s, step_s = (parts[0], parts[-1]) if parts else (epoch_s, epoch_s)
            return (number - 1) * step_s + is_end * length_s
        if elapsed := _ELAPSED.fullmatch(text):
            return int(elapsed[1]) * 3600 + int(elapsed[2]) * 60 + float(elapsed[3])
        text = re.sub(r"^d\d{1,3}[-/ ]", "", text)
        text = re.sub(r"^(\d{4}-\d\d-\d\d)-", r"\1 ", text)
        return moments_in([re.sub(r"^(\d\d?)[-/.](\d\d?)[-/.](\d{2,4})-", r"\1.\2.\3 ", text)])[0]

    return time_of


def _between(begin: Time | None, end: Time | None) -> float | None:
    if isinstance(begin, Clock) and isinstance(end, Clock):
        return round((end.time_s - begin.time_s) % DAY_S, 6)
    return end - begin if isinstance(begin, float) and isinstance(end, float) and end >= begin else None


READER = Reader("luna_annot", _recognises, _read, order=25)
