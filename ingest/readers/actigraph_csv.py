"""ActiLife's CSV of counts: ten lines of header, then a row per epoch, with or without headings and times."""

import re

from hypnodb.ingest.readers._activity import (
    Epochs,
    contents_of,
    days_of,
    epoch_starts,
    numbers_in,
    raw_acceleration,
    text_columns,
)
from hypnodb.ingest.readers._count_columns import CountColumns
from hypnodb.ingest.records import FileContents, UnreadableFile
from hypnodb.ingest.source import Reader, Source
from hypnodb.ingest.tables.times import time_of_day_s

_END_OF_HEADER = re.compile(r'\n"?-{20,}[",;\t ]*\n+')
# The bits of the header's mode that add a column between the first axis and the light, and that of the light.
_SECOND_AXIS, _THIRD_AXIS, _STEPS, _HEART_RATE, _LIGHT = 4, 8, 1, 2, 16


def _recognises(source: Source) -> bool:
    return "data file created by actigraph" in source.head_text[:200].casefold().replace("data table", "data")


def _field(header: str, pattern: str) -> str:
    found = re.search(pattern, header, re.IGNORECASE)
    return found[1].strip() if found else ""


def _read(source: Source) -> FileContents:
    if not (end := _END_OF_HEADER.search(source.head_text)):
        raise UnreadableFile("its header does not end in a line of dashes")
    header = source.head_text[: end.start()].replace('"', "")
    first_line = source.head_text[end.end() :].partition("\n")[0]
    epoch_s = time_of_day_s(_field(header, r"Epoch Period.*?\) *([\d:]+)"))
    if epoch_s == 0 or "accelerometer" in first_line.casefold():
        return raw_acceleration()
    written = _field(header, r"date format (\S+)")[:1]
    order = {"M": "mdy", "d": "dmy"}.get(written) or source.options.date_order
    body, separator = source.text()[end.end() :], max(";\t,", key=first_line.count)
    if re.search(r"[A-Za-z]{4}", first_line):
        table = CountColumns(first_line, separator)
        if "counts" not in table.at:
            raise UnreadableFile('it has no column "Axis1"')
        columns = text_columns(body.partition("\n")[2], separator, len(table.headings))
        rows, unused = table.epochs(columns, order), table.unused
    else:
        rows, unused = _without_headings(body, separator, first_line, int(_field(header, r"Mode *= *(\d{1,3})") or 0))
    if not len(rows.wall_s):
        date, time_s = _field(header, r"Start Date ([^,;\n]+)"), time_of_day_s(_field(header, r"Start Time ([^,;\n]+)"))
        day_s = days_of([date], order).get(date)
        if day_s is None or time_s is None or epoch_s is None:
            raise UnreadableFile("its header lacks the start or the length of an epoch")
        rows.wall_s = epoch_starts(day_s + time_s, epoch_s, len(rows.counts))
    contents = contents_of(rows, "actigraph", source.options, epoch_s)
    contents.unused = unused
    return contents


def _without_headings(body: str, separator: str, first_line: str, mode: int) -> tuple[Epochs, list[str]]:
    """Any date and time come before the counts. The header gives the times all the same."""
    cells = first_line.split(separator)
    first = sum(bool(re.search(r"\d[-/:]\d|\d\.\d+\.\d", cell)) for cell in cells[:2])
    columns = text_columns(body, separator, len(cells))[first:]
    light_at = 1 + sum(bool(mode & bit) for bit in (_SECOND_AXIS, _THIRD_AXIS, _STEPS, _HEART_RATE))
    light = numbers_in(columns[light_at]) if mode & _LIGHT and light_at < len(columns) else None
    has_others = len(columns) > 1 + (light is not None)
    return Epochs(epoch_starts(0, 0, 0), numbers_in(columns[0]), light), [
        "its other axes, steps and postures"
    ] * has_others


READER = Reader("actigraph_csv", _recognises, _read, order=12)
