"""RemLogic's exports of events: `Key: value` lines over a tab-separated table, or XML."""

import re

from hypnodb.ingest.clocks import DAY_S
from hypnodb.ingest.readers.records import Clock, FileContents, Finding, UnreadableFile
from hypnodb.ingest.readers.scorings._preamble import identity_above
from hypnodb.ingest.readers.scorings._timed_rows import TimedRow, contents_from_rows, skipped_rows
from hypnodb.ingest.readers.scorings._xml import has_root, identity_in, parse_xml, text_in, unused_tags
from hypnodb.ingest.readers.source import Reader, Source
from hypnodb.ingest.tables.cells import number_in
from hypnodb.ingest.tables.grid import split_rows
from hypnodb.ingest.tables.times import moments_in, possible_dates
from hypnodb.ingest.tables.units import SECONDS_IN, unit_in
from hypnodb.ingest.vocabulary import squeezed

_HEADINGS = re.compile(r"^.*\bTime ?\[hh[:.]mm[:.]ss.*Event.*$", re.IGNORECASE | re.MULTILINE)


def _recognises(source: Source) -> bool:
    return ("RemLogic" in source.head_text[:200] and "Export" in source.head_text[:200]) or bool(
        "[" in source.head_text and _HEADINGS.search(source.head_text)
    )


def _read(source: Source) -> FileContents:
    text = source.text()
    if not (found := _HEADINGS.search(text)):
        raise UnreadableFile("it has no line of headings with Time and Event")
    preamble = text[: found.start()]
    headings, *lines = split_rows(text[found.start() :]).rows
    column = {
        name: next((i for i, heading in enumerate(headings) if squeezed(heading).startswith(name)), None)
        for name in ("time", "event", "duration", "location")
    }

    def cells(name: str) -> list[str]:
        index = column[name]
        return ["" if index is None else line[index] for line in lines]

    rows, skipped = [], []
    factor = 1.0 if column["duration"] is None else _seconds_in(headings[column["duration"]])
    columns = zip(lines, moments_in(cells("time")), *map(cells, ("event", "duration", "location")), strict=True)
    for number, (line, clock, label, duration, channel) in enumerate(columns, preamble.count("\n") + 2):
        if clock and label:
            length = number_in(duration)
            rows.append(TimedRow(label, clock, length and length * factor, channel or None))
        elif any(line):
            skipped.append(number)

    dates = possible_dates(_value(preamble, "Recording Date"))
    # The date is that of the recording's start, and exports from Europe put the day first.
    contents = contents_from_rows(
        rows, source.options, Clock(rows[0].clock.time_s, dates[0]) if rows and dates else None
    )
    contents.findings += skipped_rows(skipped)
    if len(dates) > 1:
        message = "its recording date could have the day or the month first; it is read day first."
        contents.findings.append(Finding.of("date_assumed", message, "Give the date in the nights table."))
    used = {*column.values()}
    contents.unused = [
        f'the column "{name[:40]}"'
        for at, name in enumerate(headings)
        if name and at not in used and name != "Sleep Stage"
    ]
    return contents


def _seconds_in(heading: str) -> float:
    unit = unit_in(heading) or ("" if re.search(r"[(\[]\w", heading) else "s")
    if unit not in SECONDS_IN:
        raise UnreadableFile(f'the unit of its column "{heading}" is not understood', "Export durations in seconds.")
    return SECONDS_IN[unit]


def _value(preamble: str, key: str) -> str:
    found = re.search(rf"^{key}:[\t ;,]*(.*?)[\t ;,]*$", preamble, re.MULTILINE)
    return found[1] if found else ""


READER = Reader("remlogic", _recognises, _read, order=20, read_identity=identity_above)


def _read_xml(source: Source) -> FileContents:
    root = parse_xml(source)
    events = list(root.iter("Event"))
    begins, ends = (moments_in([text_in(event, tag) for event in events]) for tag in ("StartTime", "StopTime"))
    rows, skipped = [], []
    for number, (event, begin, end) in enumerate(zip(events, begins, ends, strict=True), 1):
        if begin and (label := text_in(event, "Type")):
            duration_s = round((end.time_s - begin.time_s) % DAY_S, 6) if end else None
            rows.append(TimedRow(label, begin, duration_s, text_in(event, "Location") or None))
        else:
            skipped.append(number)
    contents = contents_from_rows(rows, source.options)
    contents.findings += skipped_rows(skipped)
    contents.unused = unused_tags(root, {"Type", "StartTime", "StopTime", "Location"})
    return contents


XML_READER = Reader(
    "remlogic_xml", lambda source: has_root(source, "EventExport"), _read_xml, order=18, read_identity=identity_in
)
