"""A table of stages or events with epoch numbers, seconds or clock times: BIDS, Noxturnal, or a lab's own."""

import re
from dataclasses import replace

from msgspec import structs

from hypnodb.ingest.readers.records import FileContents, FilePart, UnreadableFile
from hypnodb.ingest.readers.scorings._preamble import identity_above
from hypnodb.ingest.readers.scorings._stage_columns import StageColumns, find_headed_columns, find_unheaded_columns
from hypnodb.ingest.readers.scorings._table_contents import contents_of_parts, table_contents
from hypnodb.ingest.readers.source import Reader, Source
from hypnodb.ingest.tables.grid import TABLE_SUFFIXES, Grid, is_workbook, read_grids, split_rows
from hypnodb.ingest.tables.sidecars import notes_by_column

_USUAL_SUFFIXES = (*TABLE_SUFFIXES, ".hyp", ".dat", ".asc", "")
# Without any of these a text has one column. Splitting a plain list to find that out takes longer than reading it.
_MAY_SEPARATE = re.compile(r"[\t;,| =]")


def _columns(grid: Grid, source: Source) -> StageColumns | None:
    return find_headed_columns(grid, source.options) or find_unheaded_columns(grid, source.options)


def _recognises(source: Source) -> bool:
    if source.suffix in (".json", ".xml", ".vmrk") or source.name.endswith("_description.txt") or not source.size:
        return False
    text = source.head_text
    try:
        if is_workbook(source):
            grids = read_grids(source)
        elif not _MAY_SEPARATE.search(text):
            return False
        else:
            grids = [split_rows(text if source.size == len(source.head) else text.rpartition("\n")[0])]
    except UnreadableFile:
        return False
    found = (_columns(grid, source) for grid in grids)
    return any(columns and (columns.stages or source.suffix in _USUAL_SUFFIXES) for columns in found)


def _with_units(columns: StageColumns, units: dict[str, str]) -> StageColumns:
    """From a sidecar."""
    stated = [f"({units[heading.casefold()]})" if heading.casefold() in units else "" for heading in columns.headings]
    return replace(columns, units=stated) if any(stated) and not columns.units else columns


def _read(source: Source) -> FileContents:
    sheets = {grid.sheet: _columns(grid, source) for grid in read_grids(source)}
    notes = notes_by_column(source) if source.suffix == ".tsv" else {}
    levels = {heading: note.levels for heading, note in notes.items()}
    units = {heading: note.unit for heading, note in notes.items() if note.unit}
    read = {
        name: table_contents(_with_units(columns, units), source.options, levels)
        for name, columns in sheets.items()
        if columns
    }
    if not read:
        raise UnreadableFile("it starts as a table of stages, but most of its rows hold none")
    if len(read) == 1:
        (contents,) = read.values()
    else:
        # Sheets of events go with a workbook's one scoring. Several scorings are told apart by their sheets' names.
        is_one_night = sum(bool(one.scorings or one.parts) for one in read.values()) <= 1
        contents = contents_of_parts(
            [
                part if is_one_night else structs.replace(part, session=part.session or name)
                for name, one in read.items()
                for part in one.parts or [FilePart(one)]
            ]
        )
    contents.unused += [f"sheet {number}" for number, name in enumerate(sheets, 1) if name not in read]
    return contents


READER = Reader("stage_table", _recognises, _read, order=60, read_identity=identity_above)
