"""When each row of a table of stages or events starts, and how long it lasts."""

import re
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median

from hypnodb.ingest.clocks import DAY_S
from hypnodb.ingest.epoch_grid import USUAL_EPOCH_S
from hypnodb.ingest.readers._stage_columns import StageColumns
from hypnodb.ingest.readers._timed_rows import TimedRow, placed_rows
from hypnodb.ingest.records import Clock, Finding, UnreadableFile
from hypnodb.ingest.source import ReadOptions
from hypnodb.ingest.tables.cells import BadCell, ColumnFacts, number_in, number_parser
from hypnodb.ingest.tables.times import moments_in
from hypnodb.ingest.tables.units import NOT_TIMES, SECONDS_IN, unit_in
from hypnodb.ingest.vocabulary import plain_words

_FEWEST_RUNS = 20
_HOW_TO_TIME = 'Give times in seconds, under the headings "onset" and "duration".'
_ELAPSED = re.compile(r"(?:1899-12-3[01] )?(?:(\d+):)?(\d+):(\d\d(?:[.,]\d+)?)")


@dataclass
class RowTimes:
    """Of each row; None where its time cannot be read."""

    onsets_s: list[float | None]
    durations_s: list[float | None]
    start: Clock | None = None
    findings: list[Finding] = field(default_factory=list)


def row_times(columns: StageColumns, options: ReadOptions) -> RowTimes:
    epoch_s = options.epoch_s or USUAL_EPOCH_S
    durations = _seconds(columns, "duration")
    if "onset" not in columns.positions:
        stated = [duration_s for duration_s in durations if duration_s]
        if "epoch" not in columns.positions and stated:
            return _end_to_end(durations)
        if "epoch" not in columns.positions and _are_runs(columns):
            raise UnreadableFile(
                "its rows look like runs of a stage, but no column is known as their times", _HOW_TO_TIME
            )
        return _by_epoch(columns, options.epoch_s or (stated[0] if len(set(stated)) == 1 else epoch_s), durations)
    times = _by_clock(columns, options) or RowTimes(_seconds(columns, "onset"), _seconds(columns, "end"))
    # So far the durations are ends.
    for index, (onset_s, end_s) in enumerate(zip(times.onsets_s, times.durations_s, strict=True)):
        length_s = None if onset_s is None or end_s is None else end_s - onset_s
        times.durations_s[index] = length_s if durations[index] is None else durations[index]
    known = [onset_s for onset_s in times.onsets_s if onset_s is not None]
    if columns.stages and not columns.positions.keys() & {"event", "scorer"} and len(set(known)) < 0.75 * len(known):
        # Times without their seconds, as a spreadsheet saves them, cannot tell the epochs apart.
        by_epoch = _by_epoch(columns, epoch_s, durations)
        first_s = by_epoch.onsets_s[0] or 0
        onsets = [None if onset_s is None else onset_s - first_s + known[0] for onset_s in by_epoch.onsets_s]
        message = f"its times repeat, so its rows are taken as epochs of {epoch_s:g} s from the first time."
        finding = Finding("times_too_coarse", "warning", message, "Save the times with their seconds.")
        return RowTimes(onsets, by_epoch.durations_s, times.start, [finding])
    return times


def _are_runs(columns: StageColumns) -> bool:
    """Among epochs, a stage soon follows itself."""
    stages = [[row[position] for position in columns.stages] for row in columns.rows.values()]
    has_other_columns = len(columns.headings) > len(columns.stages)
    return (
        has_other_columns
        and len(stages) >= _FEWEST_RUNS
        and all(stage != following for stage, following in pairwise(stages))
    )


def _by_epoch(columns: StageColumns, epoch_s: float, durations: list[float | None]) -> RowTimes:
    numbers = _seconds(columns, "epoch") if "epoch" in columns.positions else list(map(float, range(len(columns.rows))))
    first = 0 if 0 in numbers else 1
    onsets = [None if number is None else (number - first) * epoch_s for number in numbers]
    return RowTimes(onsets, [duration_s or epoch_s for duration_s in durations])


def _end_to_end(durations: list[float | None]) -> RowTimes:
    onsets: list[float | None] = []
    total_s = 0.0
    for duration_s in durations:
        onsets.append(total_s if duration_s else None)
        total_s += duration_s or 0
    return RowTimes(onsets, durations)


def _by_clock(columns: StageColumns, options: ReadOptions) -> RowTimes | None:
    """With the ends in place of durations. None unless the onsets are times of day."""
    cells = columns.cells("onset")
    is_dotted = all(re.fullmatch(r"\d\d\.[0-5]\d", cell) for cell in cells) and len(cells) > 20
    if (median(number_in(cell) is not None for cell in cells) and not is_dotted) or "elapsed" in plain_words(
        columns.heading("onset")
    ):
        return None
    # A workbook gives a date a time of midnight, and a time a date in 1899.
    dates = [date.removesuffix(" 00:00:00") for date in columns.cells("date")]
    clocks = moments_in([f"{d} {c.removeprefix('1899-12-31 ')}".strip() for d, c in zip(dates, cells, strict=True)])
    known = [index for index, clock in enumerate(clocks) if clock]
    if not known or clocks[known[0]] == Clock(0):
        return None
    labels = columns.cells("event")
    rows = [TimedRow(labels[index], clock) for index, clock in enumerate(clocks) if clock]
    all_stages = bool(columns.stages) and not columns.positions.keys() & {"event", "scorer"}
    start, events, findings = placed_rows(rows, options.timezone, all_stages=all_stages)
    times = RowTimes([None] * len(cells), [None] * len(cells), start, findings)
    ends = moments_in(columns.cells("end"))
    for index, row, event in zip(known, rows, events, strict=True):
        times.onsets_s[index] = event.onset_s
        if end := ends[index]:
            times.durations_s[index] = event.onset_s + (end.time_s - row.clock.time_s) % DAY_S
    return times


def _seconds(columns: StageColumns, name: str) -> list[float | None]:
    cells = columns.cells(name)
    if name not in columns.positions:
        return [None] * len(cells)
    heading = columns.heading_with_unit(name)
    unit = None if name == "epoch" else unit_in(heading)
    if unit in NOT_TIMES:
        raise UnreadableFile(f'its column "{heading}" is in {unit}, not a unit of time', _HOW_TO_TIME)
    factor = SECONDS_IN.get(unit or "s", 1.0)
    parse = number_parser(ColumnFacts(cells, separator=columns.separator))

    def seconds(cell: str) -> float | None:
        if elapsed := _ELAPSED.fullmatch(cell):
            return int(elapsed[1] or 0) * 3600 + int(elapsed[2]) * 60 + float(elapsed[3].replace(",", "."))
        try:
            return parse(cell) * factor
        except BadCell:
            return None

    return [seconds(cell) for cell in cells]
