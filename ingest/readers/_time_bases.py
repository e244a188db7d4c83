"""Times that a table counts in samples or from 1970, brought to seconds from its own start."""

import datetime as dt
import re
from dataclasses import replace
from zoneinfo import ZoneInfo

from hypnodb.ingest.clocks import clock_of
from hypnodb.ingest.readers._stage_columns import StageColumns
from hypnodb.ingest.records import Clock, Finding
from hypnodb.ingest.tables.cells import number_in
from hypnodb.ingest.tables.units import unit_in

# From 2001 to 2096, in seconds.
_UNIX_S = (1e9, 4e9)


def from_samples(columns: StageColumns, rate_hz: float | None) -> tuple[StageColumns, list[Finding]]:
    """`rate_hz` is the header's. Times are in samples if their heading says so, or if each epoch is that many long."""
    names = [name for name in ("onset", "end", "duration") if name in columns.positions]
    if not rate_hz or "onset" not in names or not (onsets := _numbers(columns, "onset")):
        return columns, []
    is_said = {name: bool(re.search("(?i)sample", columns.heading_with_unit(name))) for name in names}
    bare = [name for name in names if not is_said[name] and not unit_in(columns.heading_with_unit(name))]
    n_on_grid = sum((onset - onsets[0]) % (10 * rate_hz) == 0 for onset in onsets)
    is_evident = "onset" in bare and rate_hz >= 50 and n_on_grid > max(len(onsets) / 2, 3)
    scaled = [name for name in names if is_said[name] or (is_evident and name in bare)]
    # Some programs count samples from 1.
    origin = float(min(onsets) % rate_hz == 1)
    for name in scaled:
        columns = _rescaled(columns, name, 0 if name == "duration" else origin, rate_hz)
    message = f"its times have no unit, and are taken as samples at the {rate_hz:g} Hz of its header."
    return columns, [
        Finding.of("times_assumed", message, 'Put "(samples)" in their headings.', is_harmless=True)
    ] * is_evident


def from_unix_time(columns: StageColumns, timezone: str | None) -> tuple[StageColumns, Clock | None, list[Finding]]:
    """Also the local clock at its first row, which only the study's time zone can give."""
    onsets = _numbers(columns, "onset")
    per_s = next((n for n in (1, 1000) if onsets and _UNIX_S[0] < min(onsets) / n <= max(onsets) / n < _UNIX_S[1]), 0)
    if not per_s:
        return columns, None, []
    for name in columns.positions.keys() & {"onset", "end"}:
        columns = _rescaled(columns, name, min(onsets), per_s)
    if timezone:
        local = dt.datetime.fromtimestamp(min(onsets) / per_s, ZoneInfo(timezone))
        return columns, clock_of(local.replace(tzinfo=None)), []
    message = "its times count from 1970 in UTC, so they give no local clock. Its first row is taken as time 0."
    fix = 'Give the study\'s time zone at the top of study.toml, as timezone = "Europe/Berlin".'
    return columns, None, [Finding.of("times_assumed", message, fix)]


def _numbers(columns: StageColumns, name: str) -> list[float]:
    cells = columns.cells(name)
    return [number for cell in cells if (number := number_in(cell)) is not None] if cells[0][:1].isdigit() else []


def _rescaled(columns: StageColumns, name: str, origin: float, per_s: float) -> StageColumns:
    at = columns.positions[name]

    def with_cell(row: list[str], cell: str) -> list[str]:
        return [*row[:at], cell, *row[at + 1 :]]

    def in_seconds(cell: str) -> str:
        return cell if (number := number_in(cell)) is None else f"{(number - origin) / per_s:.6f}"

    return replace(
        columns,
        headings=with_cell(columns.headings, f"{name} (s)"),
        units=columns.units and with_cell(columns.units, ""),
        rows={number: with_cell(row, in_seconds(row[at])) for number, row in columns.rows.items()},
    )
