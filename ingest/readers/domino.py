"""SOMNOmedics Domino's text exports: `Key: value` lines, then `time; label` or `from-to; seconds; label`."""

import re

from hypnodb.ingest.clocks import DAY_S
from hypnodb.ingest.epoch_grid import scoring_from_spans
from hypnodb.ingest.readers._stage_labels import are_stages
from hypnodb.ingest.readers._timed_rows import TimedRow, placed_rows, skipped_rows
from hypnodb.ingest.records import FileContents, UnreadableFile
from hypnodb.ingest.source import Reader, Source
from hypnodb.ingest.tables.cells import number_in
from hypnodb.ingest.tables.times import moments_in, possible_dates

_MOMENT = r"(?:\d\d?\.\d\d?\.\d{2,4} +)?\d\d?:\d\d:\d\d(?:[,.]\d+)?"
_ROW = re.compile(rf"^[ \t]*({_MOMENT})(?:-({_MOMENT}))? *;(.*)$", re.MULTILINE)
_START = re.compile(r"^[ \t]*Start Time: *(.*?) *$", re.MULTILINE | re.IGNORECASE)
_RATE = re.compile(r"^[ \t]*Rate: *([\d.,]+) *s", re.MULTILINE | re.IGNORECASE)


def _recognises(source: Source) -> bool:
    text = source.head_text
    return bool((_START.search(text) or _RATE.search(text)) and _ROW.search(text))


def _read(source: Source) -> FileContents:
    text = source.text()
    first_row = _ROW.search(text)
    preamble = text[: first_row.start()] if first_row else text
    rows, skipped = [], []
    for number, line in enumerate(text[len(preamble) :].split("\n"), preamble.count("\n") + 1):
        found = _ROW.fullmatch(line)
        begin, end = moments_in([found[1], found[2] or ""]) if found else (None, None)
        if found and begin:
            duration_s = round((end.time_s - begin.time_s) % DAY_S, 3) if end else None
            rows.append(TimedRow(found[3].rstrip("; \t").rpartition(";")[2].strip(), begin, duration_s))
        elif line.strip():
            skipped.append(number)

    labels = [row.label for row in rows]
    rate = _RATE.search(preamble)
    epoch_s = number_in(rate[1]) if rate else None
    is_profile = all(row.duration_s is None for row in rows) and are_stages(labels, source.options)
    if sum(number_in(label) is not None for label in labels) > len(labels) / 2 and not (
        is_profile and (epoch_s or 0) >= 10
    ):
        raise UnreadableFile("it holds a signal's values, not stages or events", "List it under [files] ignore.")
    stated = _START.search(preamble)
    # Where the day and month could swap, the rows keep their times alone.
    date_of_first = moments_in([stated[1]])[0] if stated and len(possible_dates(stated[1])) == 1 else None
    start, events, findings = placed_rows(rows, source.options.timezone, date_of_first, all_stages=is_profile)
    contents = FileContents(start=start, findings=findings + skipped_rows(skipped))
    if is_profile:
        scoring, findings = scoring_from_spans(events, epoch_s if (epoch_s or 0) >= 1 else source.options.epoch_s)
        contents.scorings, contents.findings = [scoring], contents.findings + findings
    else:
        contents.events = events
    return contents


READER = Reader("domino", _recognises, _read, order=25)
