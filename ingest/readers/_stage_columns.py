"""Finds, in a table, the columns of times, stages and events."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from hypnodb.ingest.readers._stage_labels import are_stages, tidy_label
from hypnodb.ingest.source import ReadOptions
from hypnodb.ingest.tables.cells import TEXT, is_blank, number_in
from hypnodb.ingest.tables.grid import Grid, is_comment
from hypnodb.ingest.tables.headings import match_headings
from hypnodb.ingest.tables.times import MINUTES, moments_in
from hypnodb.ingest.tables.units import is_bracketed, units_under, with_units
from hypnodb.ingest.vocabulary import plain_words, stage_named

_COLUMNS = {
    **{f"stage_{name}": MINUTES for name in ("onset", "end", "duration")},
    **{f"stage_{name}": TEXT for name in ("epoch", "date", "event", "channel", "scorer", "night")},
}
_STAGE_HEADING = re.compile(
    r"stag(e|ing)|stad(e|io|ium)|hypno|scor(er|ing)|rater|expert|consensus"
    r"|^(sleep )?(score|state|phase)$|^(manual|human|auto|automatic|predicted)$"
)
_NOT_STAGE_HEADING = re.compile(r"\b(prob\w*|conf\w*|duration|count|min|pct|latency|position|quality)\b")
_SEARCHED_ROWS = 30


@dataclass(frozen=True)
class StageColumns:
    headings: list[str]
    # By row number in the file.
    rows: dict[int, list[str]]
    # Of onset, end, duration, epoch, date, event, channel, scorer and night: where it is.
    positions: dict[str, int]
    stages: list[int]
    separator: str | None
    units: list[str] | None = None

    def cells(self, name: str) -> list[str]:
        position = self.positions.get(name)
        return ["" if position is None else row[position] for row in self.rows.values()]

    def heading(self, name: str) -> str:
        return self.headings[self.positions[name]]

    def heading_with_unit(self, name: str) -> str:
        return with_units(self.headings, self.units)[self.positions[name]]


def find_stage_columns(grid: Grid, options: ReadOptions) -> StageColumns | None:
    for index, row in enumerate(grid.rows[:_SEARCHED_ROWS]):
        headings = [heading.lstrip("#% ") for heading in row]
        # pandas and R save the row numbers under an empty heading.
        if (
            not row[0]
            and all(row[1:])
            and [later[0] for later in grid.rows[index + 1 :][:2]] in (["0", "1"], ["1", "2"])
        ):
            headings[0] = "row number"
        if sum(map(bool, headings)) < (2 if grid.separator else 1):
            continue
        positions = {name.removeprefix("stage_"): at[0] for name, at in match_headings(headings, _COLUMNS).items()}
        if (positions or any(_STAGE_HEADING.search(plain_words(heading)) for heading in headings)) and (
            found := _under_header(grid, index, headings, positions, options)
        ):
            return found
    return _without_header(grid, options)


def _data_rows(grid: Grid, first: int, units: list[str] | None = None) -> dict[int, list[str]]:
    """Without empty rows, comments, a row of units such as "[s]", and repeats of the header."""
    header = grid.rows[first - 1] if first else None
    return {
        number: row
        for number, row in enumerate(grid.rows[first:], first + 1)
        if row not in (header, units) and not is_comment(row) and not is_bracketed(row)
    }


def _labels(rows: dict[int, list[str]], position: int) -> list[str]:
    return [tidy_label(row[position]) for row in rows.values() if row[position] == "?" or not is_blank(row[position])]


def _under_header(
    grid: Grid, index: int, headings: list[str], positions: dict[str, int], options: ReadOptions
) -> StageColumns | None:
    units = units_under(grid, index)
    rows = _data_rows(grid, index + 1, units)
    is_timed = bool(positions.keys() & {"onset", "epoch"})
    if not rows or (
        "night" in positions and len({row[positions["night"]] for row in rows.values()}) > len(rows) / 2 > 0.5
    ):
        # A row per person or night is some other table, though it may have a "stage" or a "time".
        return None
    free = [position for position in range(len(headings)) if position not in positions.values()]
    candidates = {position: labels for position in free if are_stages(labels := _labels(rows, position), options)}
    stages = [
        position
        for position, labels in candidates.items()
        if not _NOT_STAGE_HEADING.search(words := plain_words(headings[position]))
        and (_STAGE_HEADING.search(words) or (is_timed and _names_stages(labels)))
    ]
    if not stages and is_timed and "event" in positions and are_stages(_labels(rows, positions["event"]), options):
        if any(number_in(label) is not None for label in _labels(rows, positions["event"])):
            stages = [positions.pop("event")]
    elif not stages and is_timed and "event" not in positions:
        stages = [position for position, labels in candidates.items() if _moves_like_stages(labels)]
    is_events = "onset" in positions and "event" in positions
    return StageColumns(headings, rows, positions, stages, grid.separator, units) if stages or is_events else None


def _names_stages(labels: Sequence[str]) -> bool:
    return len({stage_named(label) for label in set(labels)} - {None, "U"}) >= 2


def _moves_like_stages(labels: Sequence[str]) -> bool:
    """Codes under a heading that says nothing, such as a scorer's name."""
    return {"0", "2"} < set(labels) and sum(a != b for a, b in pairwise(labels)) < 0.5 * len(labels)


def _without_header(grid: Grid, options: ReadOptions) -> StageColumns | None:
    """Rising epoch numbers or times, perhaps durations, and then the stage."""
    rows = _data_rows(grid, 0)
    filled = [
        position for position in range(len(grid.rows[0]) if rows else 0) if any(r[position] for r in rows.values())
    ]
    if len(rows) < 3 or len(filled) not in (2, 3) or not are_stages(_labels(rows, filled[-1]), options):
        return None
    positions = {}
    for position in filled[:-1]:
        cells = [row[position] for row in rows.values()]
        numbers = [number for cell in cells if (number := number_in(cell)) is not None]
        steps = [later - number for number, later in pairwise(numbers)]
        if len(numbers) < len(cells):
            name = "onset" if all(moments_in(cells)) else ""
        elif min(steps) > 0:
            name = "epoch" if min(steps) == 1 else "onset" if min(steps) >= 4 else ""
        else:
            name = "duration" if min(numbers) >= 4 else ""
        positions["end" if name == "onset" and name in positions else name] = position
    if "" in positions or not positions.keys() & {"onset", "epoch"}:
        return None
    return StageColumns([""] * len(grid.rows[0]), rows, positions, [filled[-1]], grid.separator)
