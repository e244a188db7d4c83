"""JSON with a record per epoch, run or event, as ScoringHero and many scripts write it."""

import re
from collections.abc import Iterator
from typing import Any

from hypnodb.ingest.readers.records import FileContents, FilePart, UnreadableFile
from hypnodb.ingest.readers.scorings._stage_columns import find_headed_columns
from hypnodb.ingest.readers.scorings._table_contents import contents_of_parts, table_contents
from hypnodb.ingest.readers.source import Reader, Source
from hypnodb.ingest.tables.grid import Grid

_RECORD_WITH_STAGE = re.compile(r'\[\s*\{[^{}]*?"(sleep[ _]?)?stage"\s*:', re.IGNORECASE)
_MOST_KEYS = 100


def _recognises(source: Source) -> bool:
    return source.suffix == ".json" and bool(_RECORD_WITH_STAGE.search(source.head_text))


def _read(source: Source) -> FileContents:
    read, unused = [], []
    for name, value in _lists(source.json(), "its list"):
        if isinstance(value, list) and (columns := find_headed_columns(_grid(value), source.options)):
            read.append(table_contents(columns, source.options))
        else:
            unused.append(name)
    n_scored = sum(bool(one.scorings or one.parts) for one in read)
    if n_scored != 1:
        cause = "it holds several lists of stages" if n_scored else "its records hold no sleep stages with times"
        raise UnreadableFile(cause, 'Save one list, with "start", "end" and "stage" in each record.')
    contents = (
        read[0]
        if len(read) == 1
        else contents_of_parts([part for one in read for part in one.parts or [FilePart(one)]])
    )
    contents.unused += unused
    return contents


def _lists(value: Any, name: str, depth: int = 0) -> Iterator[tuple[str, Any]]:
    """The lists of records, and whatever stands beside them."""
    if isinstance(value, list) and value and all(isinstance(record, dict) for record in value):
        yield name, value
    elif isinstance(value, dict) and depth < 3:
        for key, inner in value.items():
            yield from _lists(inner, f'the field "{key[:40]}"', depth + 1)
    elif isinstance(value, list) and depth < 3 and all(isinstance(inner, list) for inner in value):
        for number, inner in enumerate(value, 1):
            yield from _lists(inner, f"list {number}", depth + 1)
    elif value:
        yield name, None


def _grid(records: list[dict[str, Any]]) -> Grid:
    keys = list(dict.fromkeys(key for record in records for key in record))[:_MOST_KEYS]
    # ScoringHero gives an event the list of epochs that it touches.
    rows = [[_cell(record.get(key)) for key in keys] for record in records]
    return Grid([keys or [""], *(row or [""] for row in rows)], ",")


def _cell(value: Any) -> str:
    return ", ".join(map(_cell, value)) if isinstance(value, list) else "" if value is None else str(value).strip()


READER = Reader("json_records", _recognises, _read, order=28)
