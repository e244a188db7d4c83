"""Which headings are a questionnaire's items or scores. The instruments themselves are dbt seeds."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache

from hypnodb.ingest.tables.cells import NUMBER, ColumnFacts, ColumnType
from hypnodb.ingest.tables.ratings import rating
from hypnodb.ingest.tables.times import CLOCK, MINUTES
from hypnodb.ingest.tables.units import HOURS_AND_MINUTES
from hypnodb.ingest.vocabulary import squeezed, vocabulary

# The printed ISI numbers its seven items 1a, 1b, 1c, 2, 3, 4, 5.
_PRINTED_ISI = {"1a": "1", "1b": "2", "1c": "3", "2": "4", "3": "5", "4": "6", "5": "7"}
# Survey tools put the letter of a sub-item in brackets after the shared question.
_LETTER_IN_BRACKETS = re.compile(r"\[([a-z])[.)]")


def _hours_parser(facts: ColumnFacts) -> Callable[[str], float]:
    as_headed, as_hours = (MINUTES.parser_for(replace(facts, unit=unit)) for unit in (facts.unit or "h", "h"))
    return lambda cell: (as_hours if facts.unit == HOURS_AND_MINUTES and cell.isdigit() else as_headed)(cell) / 60


def _clock_hours_parser(facts: ColumnFacts) -> Callable[[str], float]:
    seconds = CLOCK.parser_for(facts)
    return lambda cell: seconds(cell) / 3600


_TYPES = {
    "rating": rating(),
    "minutes": MINUTES,
    "hours": ColumnType("Float64", _hours_parser),
    "clock": ColumnType("Float64", _clock_hours_parser),
}


@dataclass(frozen=True)
class Field:
    """An item, or the ready-made score of a scale."""

    instrument: str
    name: str
    is_item: bool
    column_type: ColumnType

    @property
    def column(self) -> str:
        return f"{self.instrument}_{self.name}"


@cache
def fields() -> dict[str, Field]:
    """By our name of the column: isi_1, isi_total."""
    items = [Field(row["instrument"], row["item"], True, _TYPES[row["kind"]]) for row in vocabulary("instrument_items")]
    scores = [Field(row["instrument"], row["scale"], False, NUMBER) for row in vocabulary("instrument_scales")]
    return {field.column: field for field in items + scores}


def instruments() -> list[str]:
    return sorted({field.instrument for field in fields().values()})


@cache
def _score_headings() -> dict[str, str]:
    return {
        squeezed(heading): column
        for row in vocabulary("instrument_scales")
        for column in [f"{row['instrument']}_{row['scale']}"]
        for heading in (column, *row["headings"].split("|"))
        if heading
    }


@cache
def _item_heading() -> re.Pattern[str]:
    names = "|".join(map(re.escape, instruments()))
    return re.compile(rf"({names})[ _.-]*(?:q|i|item)?[ _.-]*0*(\d+)(?:[_.]?([a-z])(?![^\W_]))?([\W_].*)?", re.DOTALL)


def claims(headings: Sequence[str]) -> dict[str, list[int]]:
    """For each column, the positions of the headings that fit it best. A bare heading beats one with wording."""
    found: list[tuple[str, bool, int]] = []
    items: list[tuple[str, str, bool, int]] = []
    for position, heading in enumerate(headings):
        if item := _item_heading().fullmatch(heading.casefold()):
            instrument, number, letter, wording = item.groups(default="")
            in_brackets = _LETTER_IN_BRACKETS.search(wording)
            lettered = number + (letter or (in_brackets[1] if in_brackets else ""))
            items.append((instrument, lettered, bool(wording), position))
        elif column := _score_headings().get(squeezed(re.sub(r"\([\d\s–-]*\)", "", heading))):
            found.append((column, squeezed(heading) != squeezed(column), position))
    is_printed_isi = any(instrument == "isi" and item in ("1a", "1b", "1c") for instrument, item, _, _ in items)
    for instrument, name, has_wording, position in items:
        own_name = _PRINTED_ISI.get(name) if instrument == "isi" and is_printed_isi else name
        found.append((f"{instrument}_{own_name}", has_wording, position))

    is_bare = {column for column, has_wording, _ in found if not has_wording}
    positions = defaultdict(list)
    for column, has_wording, position in found:
        if column in fields() and not (has_wording and column in is_bare):
            positions[column].append(position)
    return positions


def field_columns(headings: Sequence[str]) -> dict[str, tuple[int, ColumnType]]:
    """Of isi_1_pre and isi_1_post neither is taken: a setting must say which is meant."""
    return {
        column: (positions[0], fields()[column].column_type)
        for column, positions in claims(headings).items()
        if len(positions) == 1
    }
