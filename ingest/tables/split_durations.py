"""A duration in two columns, one of hours and one of minutes."""

from hypnodb.ingest.tables.cells import is_blank, number_in

# Hours to one decimal are within this of the minutes.
_ROUNDING_MIN = 3


def joined_durations(hours: list[str], minutes: list[str], *, needs_hours: bool) -> list[str] | None:
    """As "7 h 30 min". None if each column is a whole duration, as with 7.5 and 450."""
    numbers = [(number_in(h) or 0, number_in(m) or 0) for h, m in zip(hours, minutes, strict=True)]
    differing = [(h, m) for h, m in numbers if abs(h * 60 - m) > _ROUNDING_MIN]
    if sum(h % 1 == 0 and m < 60 for h, m in differing) * 2 <= len(differing):
        return None
    return [_joined(h, m, needs_hours) for h, m in zip(hours, minutes, strict=True)]


def _joined(hours: str, minutes: str, needs_hours: bool) -> str:
    """An empty box beside a filled one is 0. One that cannot be stays as "?", which is then reported."""
    if is_blank(hours) and is_blank(minutes):
        return ""
    parts = (("?" if needs_hours and is_blank(hours) else hours, "h"), (minutes, "min"))
    return " ".join(f"{cell} {unit}" for cell, unit in parts if cell == "?" or not is_blank(cell))
