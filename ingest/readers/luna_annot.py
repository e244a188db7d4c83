"""Luna's `.annot`: class, instance, channel, start, stop and meta, or only class, start and stop."""

import re

from hypnodb.ingest.clocks import DAY_S
from hypnodb.ingest.epoch_grid import USUAL_EPOCH_S, contents_from_events
from hypnodb.ingest.readers._stage_labels import lights_from_l_epochs
from hypnodb.ingest.readers._timed_rows import TimedRow, contents_from_rows, skipped_rows
from hypnodb.ingest.records import Clock, Event, FileContents, UnreadableFile
from hypnodb.ingest.source import Reader, Source
from hypnodb.ingest.tables.cells import number_in
from hypnodb.ingest.tables.times import moments_in, time_of_day_s

_HEADER = re.compile(r"^class\s+(instance\s+)?(channel\s+)?start\s+stop\b", re.MULTILINE | re.IGNORECASE)


def _recognises(source: Source) -> bool:
    return source.suffix == ".annot" or bool(_HEADER.search(source.head_text))


def _read(source: Source) -> FileContents:
    lines = {
        number: [cell.strip() for cell in line.strip().split("\t" if "\t" in line.strip() else None)]
        for number, line in enumerate(source.text().split("\n"), 1)
        if line.strip() and not line.startswith("#") and not _HEADER.match(line)
    }
    events, rows, skipped = [], [], []
    for number, cells in lines.items():
        start, stop = (cells[3:5] if len(cells) >= 5 else cells[-2:]) if len(cells) >= 3 else ("", "")
        channel = cells[2] if len(cells) >= 5 and cells[2] not in (".", "") else None
        begin, end = _time(start, source, 0), _time(stop, source, 1)
        duration_s = number_in(stop[1:]) if stop.startswith("+") else _between(begin, end)
        if duration_s is None and start.startswith("e:"):
            duration_s = source.options.epoch_s or USUAL_EPOCH_S
        if isinstance(begin, Clock):
            rows.append(TimedRow(cells[0], begin, duration_s, channel))
        elif begin is not None:
            events.append(Event(cells[0], begin, duration_s, channel))
        else:
            skipped.append(number)
    if rows and events:
        raise UnreadableFile("it mixes clock times with seconds", "Have Luna write it again with WRITE-ANNOTS.")
    if not rows and not events:
        raise UnreadableFile("it holds no row with a class, a start and a stop")
    contents = (
        contents_from_rows(rows, source.options) if rows else contents_from_events(events, source.options.epoch_s)
    )
    contents.events += [event for scoring in contents.scorings for event in lights_from_l_epochs(scoring)]
    contents.findings += skipped_rows(skipped)
    return contents


def _time(text: str, source: Source, epochs_on: int) -> float | Clock | None:
    """Seconds, an epoch (`e:1`), elapsed time (`0+00:30:00`) or a clock time, perhaps after `dd-mm-yy-`."""
    if (seconds := number_in(text)) is not None:
        return seconds
    if epoch := re.fullmatch(r"e:(\d{1,7})", text):
        return (int(epoch[1]) - 1 + epochs_on) * (source.options.epoch_s or USUAL_EPOCH_S)
    if text.startswith("0+"):
        return time_of_day_s(text[2:])
    return moments_in([re.sub(r"^(\d\d?)[-/](\d\d?)[-/](\d{2,4})-", r"\1.\2.\3 ", text)])[0]


def _between(begin: float | Clock | None, end: float | Clock | None) -> float | None:
    if isinstance(begin, Clock) and isinstance(end, Clock):
        return round((end.time_s - begin.time_s) % DAY_S, 6)
    return end - begin if isinstance(begin, float) and isinstance(end, float) and end >= begin else None


READER = Reader("luna_annot", _recognises, _read, order=25)
