"""A duration in two columns, one of hours and one of minutes."""

from hypnodb.ingest.tables.cells import is_blank, number_in

# Hours to one decimal are within this of the minutes.
_ROUNDING_MIN = 3


def joined_durations(hours: list[str], minutes: list[str]) -> list[str] | None:
    """As "7 h 30 min". None if each column is a whole duration, as with 7.5 and 450."""
    numbers = [(number_in(h) or 0, number_in(m) or 0) for h, m in zip(hours, minutes, strict=True)]
    differing = [(h, m) for h, m in numbers if abs(h * 60 - m) > _ROUNDING_MIN]
    if sum(h % 1 == 0 and m < 60 for h, m in differing) * 2 <= len(differing):
        return None
    return [
        " ".join(f"{cell} {unit}" for cell, unit in ((h, "h"), (m, "min")) if not is_blank(cell))
        for h, m in zip(hours, minutes, strict=True)
    ]
