"""A plain table of times and activity counts, of one person or of several."""

import re

import polars as pl

from hypnodb.ingest.readers.devices._activity import CountColumns, contents_of, text_columns
from hypnodb.ingest.readers.records import FileContents, Finding
from hypnodb.ingest.readers.source import Reader, Source
from hypnodb.ingest.tables.grid import TABLE_SUFFIXES, is_workbook, read_grids
from hypnodb.ingest.vocabulary import squeezed

_SEARCHED_LINES, _LEAST_ROWS = 10, 20
_DEVICES = {"axis1": "actigraph", "pim": "acttrust"}
# A scoring or a diary may have a column of activity too.
_OF_OTHER_TABLES = re.compile(r"(sleep)?stages?|hypnogram|tst\w*|sol|solmin|waso\w*|(sleep)?quality")
_TIME = re.compile(r"\d:\d\d|\d{9}|\d{5}[.,]\d")


def _header(text: str) -> tuple[int, str, CountColumns] | None:
    lines = text[:8000].split("\n")
    for number, line in enumerate(lines[:_SEARCHED_LINES]):
        separator = max("\t;,", key=line.count)
        table = CountColumns(line[:2000], separator)
        if "counts" in table.at and table.has_times:
            is_other = any(_OF_OTHER_TABLES.fullmatch(squeezed(heading)) for heading in table.headings)
            is_timed = sum(bool(_TIME.search(row)) for row in lines[number + 1 :]) >= _LEAST_ROWS
            return (number, separator, table) if is_timed and not is_other else None
    return None


def _recognises(source: Source) -> bool:
    if is_workbook(source):
        # Opening every workbook here would have each table read twice.
        return bool(re.search(r"(?i)acti|counts", source.name) and _header(_text(source)))
    return source.suffix in TABLE_SUFFIXES and bool(_header(source.head_text))


def _text(source: Source) -> str:
    if is_workbook(source):
        return "\n".join("\t".join(row) for row in read_grids(source)[0].rows)
    return source.text()


def _read(source: Source) -> FileContents:
    text = _text(source)
    found = _header(text)
    assert found
    number, separator, table = found
    frame = pl.DataFrame(text_columns(text.split("\n", number + 1)[-1], separator, len(table.headings)))
    whole = FileContents()
    people = {(None,): frame}
    if "subject" in table.at:
        people = frame.partition_by(frame.columns[table.at["subject"]], as_dict=True)
        if len(people) > 1 and (nameless := people.pop((None,), None)) is not None:
            message = f"the subject is empty in {nameless.height} of its rows, which are left out."
            whole.findings.append(Finding.of("row_without_id", message, "Fill in the id."))
    for (subject,), rows in people.items():
        epochs = table.epochs(rows.get_columns(), source.options.date_order)
        contents = contents_of(epochs, _DEVICES.get(table.counts_heading or "", "unknown"), source.options)
        contents.activities[0].subject = subject
        whole.activities += contents.activities
        whole.findings += contents.findings
    whole.unused = table.unused
    return whole


READER = Reader("count_table", _recognises, _read, order=14)
