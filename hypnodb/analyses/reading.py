"""Result tables as people read them: rounded, with intervals and quartiles beside their estimates."""

from typing import Any

import numpy as np
import pandas as pd

_DIGITS = 4


def number(value: Any, digits: int = _DIGITS) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if not isinstance(value, float | np.floating):
        return str(value)
    value = float(value)
    return f"{value:.0f}" if 10**digits - 1 < abs(value) < 1e9 else f"{value + 0.0:.{digits}g}"


def p_text(p_value: float) -> str:
    if pd.isna(p_value):
        return ""
    return "<0.0001" if p_value < 0.0001 else f"{p_value:.{4 if p_value < 0.01 else 3}f}"


def p_phrase(p_value: float) -> str:
    text = p_text(p_value)
    return f"p < {text[1:]}" if text.startswith("<") else f"p = {text}"


def for_reading(table: pd.DataFrame) -> pd.DataFrame:
    """All cells as text. Columns without any value are dropped."""
    shown: dict[str, list[str]] = {}
    merged: set[str] = set()
    for name in table:
        if name in merged:
            continue
        if ends := interval_columns(name, table):
            merged.update(ends)
            digits = _DIGITS if name.startswith("median") else _DIGITS - 1
            rows = table[[name, *ends]].itertuples(index=False)
            cells = [_with_ends(value, low, high, digits) for value, low, high in rows]
        elif spread := _spread_of(name, table):
            merged.add(spread)
            cells = [with_spread(value, other, name) for value, other in table[[name, spread]].itertuples(index=False)]
        else:
            cells = [p_text(cell) if name.startswith("p_") else number(cell) for cell in table[name]]
        if any(cells):
            shown[name] = cells
    return pd.DataFrame(shown)


def interval_columns(name: str, table: pd.DataFrame) -> tuple[str, str] | None:
    group, stem = name.removeprefix("median"), name.removesuffix("_size")
    bare = [("low", "high")] if name == "estimate" else []
    for ends in ((f"q1{group}", f"q3{group}"), (f"{stem}_low", f"{stem}_high"), *bare):
        if all(end in table for end in ends):
            return ends
    return None


def _spread_of(name: str, table: pd.DataFrame) -> str | None:
    """A group's SD goes with its mean, and its share with its count."""
    kind, _, group = name.partition("_")
    spread = {"mean": f"sd_{group}", "count": f"pct_{group}"}.get(kind)
    return spread if spread in table and f"n_{group}" in table else None


def with_spread(value: float, spread: float, name: str) -> str:
    if pd.isna(value) or pd.isna(spread):
        return number(value)
    return f"{value:.0f} ({spread:.1f} %)" if name.startswith("count") else f"{number(value)} ({number(spread, 3)})"


def _with_ends(value: float, low: float, high: float, digits: int) -> str:
    ends = "" if pd.isna(low) or pd.isna(high) else f" [{number(low, digits)}, {number(high, digits)}]"
    return number(value, digits) + ends
