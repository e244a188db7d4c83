"""What a column's durations are counted in, as its heading or a row of units under the header says."""

import re
from functools import cache
from itertools import islice

from hypnodb.ingest.tables.cells import Quantity, is_blank
from hypnodb.ingest.tables.grid import Grid, is_comment
from hypnodb.ingest.vocabulary import plain_words, squeezed, vocabulary

SECONDS_IN = {"ms": 0.001, "s": 1.0, "min": 60.0, "h": 3600.0}
NOT_TIMES = ("epochs", "samples", "percent")
# Ways to write 7 h 30 min: as 7.30, as 730, and as 7:30 or in words.
DOTTED, PACKED, HOURS_AND_MINUTES = "h.mm", "hhmm", "h:mm"

_FORMATS = {
    DOTTED: re.compile(r"(?<![a-z])hh?[.,]mm\b"),
    PACKED: re.compile(r"(?<![a-z])hh?mm\b"),
    HOURS_AND_MINUTES: re.compile(r"(?<![a-z])(hh?:m|(h|hrs?|hours?)\W+(and\W+)?min)"),
}
# These only look like units: "the patient's", "minute(s)", "second night" and "min per 24 h".
_LOOKALIKES = re.compile(r"['’]s\b|(?:(?<=minute)|(?<=min)|(?<=hour)|(?<=hr))\(s\)|\bsecond \w+|\b24[ -]?h\w*")
_BRACKETED = re.compile(r"|\[.*\]|\(.*\)")
_OTHER_UNIT = re.compile(
    r"hh?[:.]?mm(:ss)?|mm?:ss|[dmy]+([-./][dmy]+){2}|years?|yrs?|months|weeks|days|kg|cm|kg/m[2²]|%|count"
)

IN_A_YEAR = {"years": 1.0, "months": 12.0, "weeks": 365.25 / 7, "days": 365.25}

DURATION = Quantity(frozenset({*SECONDS_IN, "m", "format"}), "minutes")
TIME_OF_DAY = Quantity(frozenset({"clock", "format", "h"}), "clock times")
SECONDS = Quantity(frozenset({"s"}), "seconds")
AGE = Quantity(frozenset(IN_A_YEAR), "years")
BODY_MASS = Quantity(frozenset({"kg/m2"}), "kg/m²")
NUMBER_OF = Quantity(frozenset({"count"}), "a count")

_ASIDE = re.compile(r"\(([^()]*)\)|\[([^\[\]]*)\]")
# These say when or how it was measured: "at 6 months", "past 30 days", "day 1", "0-10" and "am/pm".
_CIRCUMSTANCE = re.compile(
    r"\b(at|after|past|last|previous|nearest) \d* ?\w+( \d+)?|\b(day|night|week|month|visit|wave|[tv]) ?\d+"
    r"|\d+ ?[-–] ?\d+|\bam ?(/|or) ?pm\b|\be\.g\..*|(/|\bper )d\b"
)
_KG_PER_M2 = re.compile(r"kg\W*(per )?m\W*[2²]?|kilograms? per squared? met\w+")
# "30 s" and "min x 10" count in steps of something else.
_FACTOR = re.compile(r"^\W*(in |x ?)?\d|[x×*/] ?\d")


@cache
def unit_words() -> dict[str, str]:
    return {row["word"]: row["unit"] for row in vocabulary("time_units")}


def without_lookalikes(heading: str) -> str:
    return _LOOKALIKES.sub(" ", heading.casefold())


def is_time_format(text: str) -> bool:
    return "m:s" in text or any(pattern.search(text) for pattern in _FORMATS.values())


def unit_in(heading: str) -> str | None:
    """One of SECONDS_IN or NOT_TIMES, or a way to write hours and minutes."""
    heading = without_lookalikes(heading)
    if written := next((name for name, pattern in _FORMATS.items() if pattern.search(heading)), None):
        return written
    if "m:s" in heading:
        return None
    # Outside brackets, "epoch" is no unit: "Epoch start" is a time.
    words = plain_words(re.sub(r"[(\[]epoch\b", " epochs", heading).replace("%", " pct ")).split()
    named = [unit_words()[word] for word in words if word in unit_words()]
    # In "Duration (s) of epochs" the seconds are the unit.
    return next(reversed([unit for unit in named if unit in SECONDS_IN] or named), None)


def is_bracketed(row: list[str]) -> bool:
    """Such a row holds no data wherever it stands, as under the second header of two joined files."""
    return all(map(_BRACKETED.fullmatch, row))


def units_under(grid: Grid, header_index: int, id_positions: tuple[int, ...] = ()) -> list[str] | None:
    """The next row, if it has units and at most a few words, such as "ID". An "h" among ids is somebody's id."""
    later = islice(grid.rows, header_index + 1, None)
    row = next((row for row in later if any(row) and not is_comment(row)), [])
    filled = {position: cell for position, cell in enumerate(row) if not is_blank(cell)}
    units = [position for position, cell in filled.items() if position not in id_positions and _is_unit(cell)]
    words = [cell for position, cell in filled.items() if position not in units and not _BRACKETED.fullmatch(cell)]
    is_data = bool(words) and (len(words) >= len(units) or bool(re.search(r"\d", "".join(words))))
    if is_data and id_positions and filled.keys().isdisjoint(id_positions):
        is_data = not _are_words_over_numbers(filled, list(islice(later, 20)))
    return row if filled and not is_data else None


def _are_words_over_numbers(filled: dict[int, str], below: list[list[str]]) -> bool:
    """A row without an id that has only these holds units, known or not."""
    columns = ([row[position] for row in below if not is_blank(row[position])] for position in filled)
    are_numbers = all(cells and all(cell[0].isdigit() for cell in cells) for cells in columns)
    return are_numbers and not any(cell[0].isdigit() for cell in filled.values())


def _is_unit(cell: str) -> bool:
    # A lone capital is likelier a code, as S is for sleep.
    bare = cell.strip("[]().").casefold() if len(cell) > 1 else cell
    return bare in unit_words() or bool(_OTHER_UNIT.fullmatch(bare))


def with_units(headings: list[str], units: list[str] | None) -> list[str]:
    return [f"{one} {unit}".strip() for one, unit in zip(headings, units, strict=True)] if units else headings


@cache
def _meanings() -> dict[str, str]:
    return {row["word"]: row["meaning"] for row in vocabulary("heading_words")} | unit_words()


def _unit_of(word: str) -> str | None:
    return None if (meaning := _meanings().get(word)) == "remark" else meaning


def split_heading(heading: str) -> tuple[str, list[str]]:
    """The name, and what follows it: each text in brackets, and any units that it ends with."""
    heading = without_lookalikes(heading)
    asides = [one or other for one, other in _ASIDE.findall(heading)]
    bare = _CIRCUMSTANCE.sub(" ", _ASIDE.sub(" ", heading)).replace("%", " pct ").replace("?", "")
    words = plain_words(re.sub(r"z\W?score", "z", bare)).split()
    ending: list[str] = []
    while len(words) > 1 and (words[-1] == "in" or _unit_of(words[-1]) not in (None, "count", "clock")):
        ending.insert(0, words.pop())
    return "".join(words), [*asides, *([" ".join(ending)] if ending else [])]


def units_in(aside: str) -> set[str]:
    if is_time_format(aside):
        return {"format"}
    if _KG_PER_M2.search(aside):
        return {"kg/m2"}
    text = _CIRCUMSTANCE.sub(" ", aside).replace("%", " pct ")
    words = plain_words(re.sub(r"(?<=\d)(?=[a-z])", " ", text)).split()
    # Alone, "day" is a unit. Among other words it seldom is.
    if len(words) == 1 and _unit_of(f"{words[0]}s") in (*IN_A_YEAR, "epochs", "samples"):
        words = [f"{words[0]}s"]
    units = {unit for word in words if (unit := _unit_of(word))}
    return units | {"other"} if units and _FACTOR.search(text) else units


def foreign_unit(quantity: Quantity, heading: str) -> str | None:
    """A known unit that the quantity cannot have, or two units that contradict each other."""
    named = {aside: units - {"count"} for aside in split_heading(heading)[1] if (units := units_in(aside))}
    if foreign := next((aside for aside, units in named.items() if units - quantity.units), None):
        return "percent" if foreign in ("%", "pct") else foreign
    scales = {aside: units for aside, units in named.items() if len(units) == 1 and units < {*SECONDS_IN, *IN_A_YEAR}}
    return " and in ".join(scales) if len(set().union(*scales.values())) > 1 else None


def unknown_unit(heading: str, own_names: list[str]) -> str | None:
    """A word or two in brackets that are neither a unit, a usual remark nor the column's other name."""
    for aside in split_heading(heading)[1]:
        words = plain_words(_CIRCUMSTANCE.sub(" ", aside)).replace("?", "").split()
        is_short_name = squeezed(aside) in own_names or any(name.startswith(aside) for name in own_names if aside[2:])
        if len(words) <= 2 and not units_in(aside) and not is_short_name and set(words) - _meanings().keys():
            return aside
    return None
