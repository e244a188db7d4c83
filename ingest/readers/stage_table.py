"""A table of stages or events with epoch numbers, seconds or clock times: BIDS, Noxturnal, or a lab's own."""

from collections import defaultdict

from hypnodb.ingest.epoch_grid import contents_from_events, scoring_from_spans
from hypnodb.ingest.readers._row_times import RowTimes, row_times
from hypnodb.ingest.readers._stage_columns import StageColumns, find_stage_columns
from hypnodb.ingest.readers._stage_labels import tidy_label
from hypnodb.ingest.readers._timed_rows import skipped_rows, start_at_first_epoch
from hypnodb.ingest.records import Event, FileContents, UnreadableFile
from hypnodb.ingest.source import Reader, Source
from hypnodb.ingest.tables.cells import is_blank
from hypnodb.ingest.tables.grid import TABLE_SUFFIXES, is_workbook, read_grids, split_rows
from hypnodb.ingest.tables.sidecars import levels_by_column
from hypnodb.ingest.vocabulary import stage_named


def _columns(source: Source, *, from_head: bool = False) -> StageColumns | None:
    if from_head and not is_workbook(source):
        text = source.head_text
        grids = [split_rows(text if source.size == len(source.head) else text.rpartition("\n")[0])]
    else:
        grids = read_grids(source)
    return next(filter(None, (find_stage_columns(grid, source.options) for grid in grids)), None)


def _recognises(source: Source) -> bool:
    if source.suffix not in (*TABLE_SUFFIXES, ".hyp", ".dat", ".asc", "") or not source.size:
        return False
    try:
        return _columns(source, from_head=True) is not None
    except UnreadableFile:
        return False


def _read(source: Source) -> FileContents:
    if (columns := _columns(source)) is None:
        raise UnreadableFile("it starts as a table of stages, but most of its rows hold none")
    if len(set(filter(None, columns.cells("night")))) > 1:
        cause = f'its column "{columns.heading("night")}" shows that it holds several nights'
        raise UnreadableFile(cause, "Save each night as a file of its own.")
    times = row_times(columns, source.options)
    levels = levels_by_column(source) if source.suffix == ".tsv" else {}
    if columns.stages:
        contents = _scorings(columns, times, levels, source.options.epoch_s)
        # Beside a column of stages, a column of events holds what is not a stage.
        events = _spans(columns, times, columns.cells("event"))
        contents.events = [event for event in events if not stage_named(event.label)]
    else:
        legend = levels.get(columns.heading("event").casefold(), {})
        named = {code: meaning for code, meaning in legend.items() if stage_named(meaning) and not stage_named(code)}
        labels = [named.get(label, label) for label in columns.cells("event")]
        contents = contents_from_events(_spans(columns, times, labels), source.options.epoch_s)
    skipped = [number for number, onset_s in zip(columns.rows, times.onsets_s, strict=True) if onset_s is None]
    if len(skipped) == len(columns.rows):
        raise UnreadableFile("none of its rows has a time that can be read", "Write seconds, or times as 23:15:00.")
    contents.findings += times.findings + skipped_rows(skipped)
    return start_at_first_epoch(contents, times.start) if times.start else contents


def _spans(columns: StageColumns, times: RowTimes, labels: list[str]) -> list[Event]:
    rows = zip(labels, times.onsets_s, times.durations_s, columns.cells("channel"), strict=True)
    return [
        Event(label, onset_s, duration_s, None if is_blank(channel) else channel)
        for label, onset_s, duration_s, channel in rows
        if onset_s is not None and (label == "?" or not is_blank(label))
    ]


def _scorings(
    columns: StageColumns, times: RowTimes, levels: dict[str, dict[str, str]], epoch_s: float | None
) -> FileContents:
    contents = FileContents()
    for position in columns.stages:
        heading = columns.headings[position]
        by_scorer: dict[str, list[str]] = defaultdict(lambda: [""] * len(columns.rows))
        for index, (row, scorer) in enumerate(zip(columns.rows.values(), columns.cells("scorer"), strict=True)):
            # A row with no stage is an unscored epoch, unless it is there for an event.
            is_event = "event" in columns.positions and not is_blank(row[columns.positions["event"]])
            by_scorer[scorer][index] = (
                tidy_label(row[position]) if not is_blank(row[position]) else "" if is_event else "?"
            )
        for scorer, labels in by_scorer.items():
            if spans := _spans(columns, times, labels):
                scoring, findings = scoring_from_spans(spans, epoch_s)
                scoring.scorer = "_".join(filter(None, (scorer, heading if len(columns.stages) > 1 else ""))) or None
                scoring.legend = levels.get(heading.casefold(), {})
                contents.scorings.append(scoring)
                contents.findings += findings
    return contents


READER = Reader("stage_table", _recognises, _read, order=60)
