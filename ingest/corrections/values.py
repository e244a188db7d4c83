"""Reads a correction's value as a cell of its column would be read, and writes an old value as one would type it."""

import datetime as dt
from collections.abc import Iterable
from typing import Any

from hypnodb.ingest.corrections.ledger import Refused
from hypnodb.ingest.tables.cells import LABEL, NUMBER, BadCell, ColumnFacts, ColumnType
from hypnodb.ingest.tables.times import CLOCK, DATE
from hypnodb.ingest.tables.units import unit_in


def parsed(text: str, name: str, column_type: ColumnType, others: Iterable[Any] = ()) -> Any:
    """None for an empty text. A label takes the spelling that it has among the `others`."""
    if not text:
        return None
    if column_type is LABEL:
        return next((one for one in others if isinstance(one, str) and one.casefold() == text.casefold()), text)
    try:
        return column_type.parser_for(ColumnFacts([text], name, unit_in(name), heading=name))(text)
    except BadCell as problem:
        fix = "Write F or M." if name == "sex" else "Write it as 2024-03-04." if column_type is DATE else problem.fix
        raise Refused(
            f'"{text[:80]}" {problem.problem}' if name != "sex" else f'"{text[:80]}" is no sex', str(fix)
        ) from None


def parsed_like(text: str, name: str, others: Iterable[Any]) -> Any:
    """For a column of the user's, whose type its other cells show."""
    filled = [one for one in others if one is not None]
    example = filled[0] if filled else ""
    if text and isinstance(example, bool):
        if text.casefold() not in ("true", "false"):
            raise Refused(f'"{text[:80]}" is neither true nor false', "Write one of the two.")
        return text.casefold() == "true"
    if text and isinstance(example, int | float):
        number = parsed(text, name, NUMBER)
        return int(number) if isinstance(example, int) and number.is_integer() else number
    return parsed(text, name, DATE if isinstance(example, dt.date) else LABEL, filled)


def shown(value: Any, column_type: ColumnType | None = None) -> str:
    if value is None:
        return ""
    if column_type is CLOCK:
        return (dt.datetime.min + dt.timedelta(seconds=round(value) % 86_400)).time().isoformat().removesuffix(":00")
    return (
        f"{value:.10g}" if isinstance(value, float) else str(value).lower() if isinstance(value, bool) else str(value)
    )
