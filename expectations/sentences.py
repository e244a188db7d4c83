"""The words of a finding: where it is, what was seen and what was expected."""

from collections.abc import Mapping
from typing import Any

from hypnodb.core.findings import SuiteCheck


def number(value: float, low: float | None = None, high: float | None = None) -> str:
    """Three significant digits or all of the whole part; more where rounding would put it within its limits."""

    def is_within(amount: float) -> bool:
        return (low is None or amount >= low) and (high is None or amount <= high)

    least_digits = max(3, len(f"{abs(value):.0f}"))
    texts = (f"{value:.{digits}g}" for digits in range(least_digits, 18))
    return next((text for text in texts if is_within(float(text)) == is_within(value)), f"{value:g}")


def shown(value: object) -> str:
    if value is None:
        return "empty"
    if isinstance(value, list):
        return ", ".join(map(shown, value))
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def with_unit(amount: str, unit: str) -> str:
    return f"{amount} {unit}".rstrip()


def expected_of(check: SuiteCheck) -> str:
    if check.min is not None and check.max is not None:
        return with_unit(f"{check.min:g} to {check.max:g}", check.unit)
    if check.has_limits:
        return with_unit(f"at least {check.min:g}" if check.max is None else f"at most {check.max:g}", check.unit)
    return check.expected or ""


def night_name(night_id: str | None) -> str | None:
    return night_id.partition("/")[2] if night_id else None


def place_of(night_id: str | None, file: str | None, part: str | None = None) -> str:
    """The night is named unless the file's name does it."""
    night = night_name(night_id)
    names = (None if night and file and night in file else night, file, part)
    return ", ".join(dict.fromkeys(filter(None, names)))


def filled(template: str, row: Mapping[str, Any], observed: str) -> str:
    return template.format_map(_Values(row, observed=observed))


class _Values(dict[str, Any]):
    def __getitem__(self, name: str) -> object:
        value = super().__getitem__(name)
        return number(value) if isinstance(value, float) else value
