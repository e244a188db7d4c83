"""The grid of a graphical diary: a column per quarter of an hour, headed by its clock time."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from hypnodb.ingest.clocks import DAY_S
from hypnodb.ingest.tables.cells import TEXT, ColumnType, number_in
from hypnodb.ingest.tables.times import time_of_day_s
from hypnodb.ingest.vocabulary import vocabulary

CELL_PREFIX = "cell_"
_FEWEST_CELLS = 8
# A spreadsheet puts a day before a time, and R or REDCap a letter. Of "23:00-23:15" the start counts.
_HEADING = re.compile(r"(?:\d{4}-\d\d-\d\d |[xt]_?)?(\d.*?)(?:\s*[-–]\s*\d[^-]*)?", re.IGNORECASE)
_LETTERS = {"out_of_bed": "o", "awake": "w", "asleep": "s"}
UNKNOWN = "?"


def heading_time_s(heading: str) -> float | None:
    if not (found := _HEADING.fullmatch(heading)):
        return None
    text = re.sub(r"^(\d{1,2})_?(\d\d)$", r"\1:\2", found[1], flags=re.ASCII)
    # A bare 1, 2, 3 numbers the cells and says nothing of the clock.
    time_s = None if text.isdigit() else time_of_day_s(text)
    minute = None if time_s is None else round(time_s / 60)
    # Nor do years, such as 2019, which no grid has among its times.
    return None if minute is None or minute % 5 else minute * 60 % DAY_S


def cell_columns(headings: Sequence[str]) -> dict[str, tuple[int, ColumnType]]:
    positions = [position for position, heading in enumerate(headings) if heading_time_s(heading) is not None]
    if len(positions) < _FEWEST_CELLS:
        return {}
    return {f"{CELL_PREFIX}{number}": (position, TEXT) for number, position in enumerate(positions)}


def even_step_s(times_s: Sequence[float]) -> float | None:
    """The length of a cell, if all have the same and they fit into a day."""
    steps = {(later - earlier) % DAY_S for earlier, later in pairwise(times_s)}
    step = steps.pop()
    return step if not steps and 0 < step * (len(times_s) - 1) <= DAY_S else None


@dataclass(frozen=True)
class Cell:
    letter: str
    has_mark: bool = False


class CellCodes:
    """Reads a cell: a state, the lights-off mark, or both. The mark alone stands in a cell awake in bed."""

    def __init__(self, stated: Mapping[str, str]) -> None:
        usual = {row["code"]: row["meaning"] for row in vocabulary("diary_cells")}
        meanings = usual | {_plain(code): meaning for code, meaning in stated.items()}
        marks = [code for code, meaning in meanings.items() if meaning == "lights_off"]
        states = {code: _LETTERS[meaning] for code, meaning in meanings.items() if meaning in _LETTERS}
        self._cells = {
            both: Cell(letter, has_mark=True)
            for code, letter in states.items()
            for mark in marks
            for both in (code + mark, mark + code)
        }
        self._cells = {_plain(code): cell for code, cell in self._cells.items()}
        self._cells |= {_plain(mark): Cell("w", has_mark=True) for mark in marks}
        self._cells |= {_plain(code): Cell(letter) for code, letter in states.items()}

    def read(self, text: str) -> Cell:
        return self._cells.get(_plain(text), Cell(UNKNOWN))


def _plain(code: str) -> str:
    number = number_in(code)
    return f"{number:g}" if number is not None else re.sub(r"[\s_+/,;()]", "", code.casefold()) or code
