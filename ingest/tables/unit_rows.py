"""A row of units under a header. It belongs to the headings: without it, seconds could pass for minutes."""

import re
from itertools import islice

from hypnodb.ingest.tables.cells import is_blank
from hypnodb.ingest.tables.grid import Grid, is_comment
from hypnodb.ingest.tables.headings import TIME_UNITS

_BRACKETED = re.compile(r"|\[.*\]|\(.*\)")
_OTHER_UNIT = re.compile(r"ms|hh?:mm(:ss)?|mm?:ss|[dmy]+([-./][dmy]+){2}|years?|yrs?|kg|cm|kg/m[2²]|%|count")


def is_bracketed(row: list[str]) -> bool:
    """Such a row holds no data wherever it stands, as under the second header of two joined files."""
    return all(map(_BRACKETED.fullmatch, row))


def units_under(grid: Grid, header_index: int, id_positions: tuple[int, ...] = ()) -> list[str] | None:
    """The next row, if it has only units. A bare "h" in a column of ids is somebody's id."""
    later = islice(grid.rows, header_index + 1, None)
    row = next((row for row in later if any(row) and not is_comment(row)), None)

    def is_unit(position: int, cell: str) -> bool:
        is_bare = cell in TIME_UNITS or bool(_OTHER_UNIT.fullmatch(cell.casefold()))
        return is_blank(cell) or bool(_BRACKETED.fullmatch(cell)) or (is_bare and position not in id_positions)

    # A stage of "?" is an epoch, so blanks alone are not units.
    return row if row and not all(map(is_blank, row)) and all(is_unit(*one) for one in enumerate(row)) else None


def with_units(headings: list[str], units: list[str] | None) -> list[str]:
    return [f"{one} {unit}".strip() for one, unit in zip(headings, units, strict=True)] if units else headings
