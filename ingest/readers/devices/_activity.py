"""What the readers of wrist devices share: rows of text to an even series of epochs."""

import csv
import datetime as dt
import io
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache, lru_cache
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
from numpy.typing import NDArray

from hypnodb.core.wording import counted
from hypnodb.ingest.clocks import DAY_S, HOUR_S, clock_steps, moment_at, wall_s_of
from hypnodb.ingest.readers.records import (
    MOST_DEVICE_DAYS,
    MOST_DEVICE_EPOCHS,
    Activity,
    FileContents,
    Finding,
    UnreadableFile,
    refuse_beyond,
)
from hypnodb.ingest.readers.source import ReadOptions
from hypnodb.ingest.tables.headings import synonyms_of
from hypnodb.ingest.tables.times import possible_dates, time_of_day_s
from hypnodb.ingest.vocabulary import squeezed, vocabulary

Numbers = NDArray[np.float64]
RAW_FIX = (
    "Process it with GGIR, and put its part4_nightsummary_sleep_cleaned.csv in the study. Or export counts per epoch."
)
_MOMENT = r"^(.*?[^\sT,])[\sT,]+(\d{1,2}:\d\d.*?)\s?(Z|UTC|[+-]\d\d:?\d\d)?$"
_SMALL_HOURS_END_S = 5 * HOUR_S
_time_of_day_s = lru_cache(maxsize=100_000)(time_of_day_s)

_SLEEP_WORDS = {"s": 1.0, "sleep": 1.0, "asleep": 1.0, "w": 0.0, "wake": 0.0, "awake": 0.0}
_FLAG_WORDS = {"true": "1", "false": "0", "yes": "1", "no": "0"}
_UNIX_S, _UNIX_MS = (3e8, 4e9), (3e11, 4e12)
# From the first day of 1970.
_SHEET_DAYS = (25_569, 80_000)


@dataclass
class Epochs:
    """A value per row of the file. NaN is a missing one."""

    # Seconds since 1970 on the clock, as written.
    wall_s: Numbers
    counts: Numbers
    light_lux: Numbers | None = None
    # The vendor's flags, as 1 and 0.
    is_asleep: Numbers | None = None
    is_off: Numbers | None = None
    is_marked: Numbers | None = None
    # How far the clock is ahead of UTC, where the file says so.
    offset_s: Numbers | None = None
    # The file has a row for every epoch, so a skipped hour is a change of the clocks.
    is_unbroken: bool = False
    # The vendor's intervals on the same clock: of rest, and of time to leave out.
    rests: list[tuple[float, float]] = field(default_factory=list)
    excluded: list[tuple[float, float]] = field(default_factory=list)


def raw_acceleration() -> FileContents:
    message = "it holds raw acceleration, which hypnodb does not process."
    return FileContents(findings=[Finding.of("raw_acceleration", message, RAW_FIX)])


def text_columns(text: str, separator: str, width: int) -> list[pl.Series]:
    """The first `width` columns of rows without a header. Empty rows are left out."""
    if not text.strip():
        raise UnreadableFile("it holds no epochs", "Export it again with its epoch-by-epoch data.")
    names = [str(number) for number in range(width)]
    # The first row decides how wide Polars takes the table to be.
    content = io.StringIO(f"{separator.join(names)}\n{text}")
    try:
        frame = pl.read_csv(content, separator=separator, infer_schema=False, truncate_ragged_lines=True)
    except pl.exceptions.PolarsError:
        raise UnreadableFile("a quotation mark in its rows is never closed, so it may be cut short") from None
    frame = frame.select(pl.all().str.strip_chars().replace("", None))
    return frame.filter(pl.any_horizontal(pl.all().is_not_null())).get_columns()


def numbers_in(cells: pl.Series) -> Numbers:
    """With either decimal mark."""
    numbers = cells.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False).to_numpy()
    return np.where(np.isfinite(numbers), numbers, np.nan)


def seconds_of(moments: pl.Series, date_order: str | None) -> tuple[Numbers, Numbers | None]:
    """From cells with a date and a time: the clock, and its offsets from UTC if every cell has one."""
    dates, times, zones = moments.str.extract_groups(_MOMENT).struct.unnest().get_columns()
    offsets = {zone: _offset_s(zone) for zone in zones.drop_nulls().unique()}
    has_zones = offsets and zones.null_count() == dates.null_count()
    return seconds_on(dates, times, date_order), _looked_up(zones, offsets) if has_zones else None


def seconds_on(dates: pl.Series, times: pl.Series, date_order: str | None, usual_order: str | None = None) -> Numbers:
    days = days_of(dates.drop_nulls().unique(maintain_order=True).to_list(), date_order, usual_order)
    return _looked_up(dates, days) + _looked_up(times, {t: _time_of_day_s(t) for t in times.drop_nulls().unique()})


def days_of(texts: Sequence[str], date_order: str | None, usual_order: str | None = None) -> dict[str, float | None]:
    """Each date's midnight. Where day and month could swap, the order in which the days lie closest is right."""
    options = {text: found for text in texts if (found := possible_dates(text))}
    by_order = {
        order: {text: wall_s_of(dt.datetime.combine(found[at], dt.time())) for text, found in options.items()}
        for order, at in (("dmy", 0), ("mdy", -1))
    }
    spans = {order: np.ptp([*days.values()] or [0]) for order, days in by_order.items()}
    order = date_order or (min(spans, key=spans.__getitem__) if spans["dmy"] != spans["mdy"] else usual_order)
    if not order and by_order["dmy"] != by_order["mdy"]:
        fix = 'Set date_order = "dmy" or "mdy" under [actigraphy] in study.toml.'
        raise UnreadableFile("its dates could have the day or the month first", fix)
    return dict(by_order[order or "dmy"])


def _looked_up(cells: pl.Series, values: dict[str, float | None]) -> Numbers:
    known = {text: float(value) for text, value in values.items() if value is not None}
    if not known:
        return np.full(len(cells), np.nan)
    return cells.replace_strict(known, default=None, return_dtype=pl.Float64).to_numpy()


def _offset_s(zone: str) -> float | None:
    digits = zone[1:].replace(":", "")
    return int(f"{zone[0]}1") * (int(digits[:2]) * HOUR_S + int(digits[2:]) * 60) if digits.isdigit() else 0


def epoch_starts(start_s: float, epoch_s: float, n_epochs: int) -> Numbers:
    return start_s + epoch_s * np.arange(n_epochs, dtype=np.float64)


def contents_of(rows: Epochs, device: str, options: ReadOptions, stated_epoch_s: float | None = None) -> FileContents:
    """Puts the rows on a grid of elapsed time. An epoch without a row has no counts."""
    timed = np.flatnonzero(np.abs(rows.wall_s - 2e9) < 4.2e9)
    if len(timed) < max(2, len(rows.wall_s) / 2):
        raise UnreadableFile("it has too few rows with a date and a time", "Write them as 2024-03-31 23:15:00.")
    findings = _left_out(len(rows.wall_s) - len(timed), "without a readable time")
    wall_s = rows.wall_s[timed]
    steps = np.abs(np.diff(wall_s))
    epoch_s = round(float(np.median(steps[steps > 0]))) if steps.any() else 0
    if not epoch_s or DAY_S % epoch_s or epoch_s > HOUR_S:
        raise UnreadableFile(f"its rows lie {epoch_s} s apart, which is no length of an epoch")
    if stated_epoch_s and stated_epoch_s != epoch_s:
        fix = "Export it again. A spreadsheet may have cut the seconds off its times."
        raise UnreadableFile(
            f"its header gives epochs of {stated_epoch_s:g} s, but its rows lie {epoch_s} s apart", fix
        )

    if rows.offset_s is not None:
        shift_s = rows.offset_s[timed] - rows.offset_s[timed][0]
    else:
        shift_s = _clock_shifts(wall_s, epoch_s, rows.is_unbroken, options.timezone, findings)
    elapsed_s = wall_s - shift_s
    first = int(elapsed_s.argmin())
    refuse_beyond(np.ptp(elapsed_s) / DAY_S, MOST_DEVICE_DAYS, "days")
    refuse_beyond(np.ptp(elapsed_s) / epoch_s, MOST_DEVICE_EPOCHS, "epochs")
    places, kept = np.unique(np.rint((elapsed_s - elapsed_s[first]) / epoch_s).astype(np.int64), return_index=True)
    if len(kept) < len(timed) * 0.75:
        fix = "Give each row its seconds, and each person a file or an id in a column subject."
        raise UnreadableFile("many of its rows have the time of another row", fix)
    findings += _left_out(len(timed) - len(kept), "with the time of an earlier row")

    def on_grid(values: Numbers | None) -> NDArray[np.float32]:
        grid = np.full(places[-1] + 1, np.nan, np.float32)
        grid[places] = np.nan if values is None else values[timed][kept]
        return grid

    def epochs_in(start_s: float, end_s: float) -> tuple[int, int]:
        inside = places[(wall_s[kept] >= start_s) & (wall_s[kept] < end_s)]
        return (int(inside[0]), int(inside[-1]) + 1) if len(inside) else (0, 0)

    counts, asleep, is_off = on_grid(rows.counts), on_grid(rows.is_asleep), on_grid(rows.is_off) == 1
    counts[counts < 0] = np.nan
    if np.isnan(counts).all():
        raise UnreadableFile("none of its rows has a count of activity")
    if n_missing := int((np.isnan(counts) & ~is_off).sum()):
        message = f"it has no counts for {counted(n_missing, 'epoch')}, taken as time off the wrist."
        findings.append(Finding.of("epochs_missing", message, "Export every epoch, if they were recorded."))
    for interval in rows.excluded:
        is_off[slice(*epochs_in(*interval))] = True
    rests = [epochs_in(*interval) for interval in rows.rests]
    if n_outside := rests.count((0, 0)):
        message = f"no epochs lie in {counted(n_outside, 'rest interval')} that it lists."
        findings.append(Finding.of("device_rows_left_out", message, "Export the epochs of all days."))
    flags = (
        Activity.ASLEEP * (asleep == 1)
        + Activity.AWAKE * (asleep == 0)
        + Activity.OFF * is_off
        + Activity.MARKED * (on_grid(rows.is_marked) > 0)
    )
    start_s, changes = wall_s[first], np.diff(shift_s[kept])
    if rows.offset_s is not None and not rows.offset_s[timed].any():
        start_s = _local(start_s, options.timezone, findings)
    activity = Activity(
        device,
        moment_at(round(start_s)),
        epoch_s,
        counts=zlib.compress(counts.tobytes(), 1),
        flags=zlib.compress(flags.astype(np.uint8).tobytes(), 1),
        light_lux=None if rows.light_lux is None else zlib.compress(on_grid(rows.light_lux).tobytes(), 1),
        detects_wear=rows.is_off is not None,
        rests=sorted({rest for rest in rests if rest != (0, 0)}),
        clock_steps=[(int(places[at + 1]), int(changes[at])) for at in np.flatnonzero(changes)],
    )
    return FileContents(activities=[activity], findings=findings)


def _left_out(n_rows: int, why: str) -> list[Finding]:
    message = f"{counted(n_rows, 'row')} {why} left out."
    return [Finding.of("device_rows_left_out", message, "Export it again.")] if n_rows else []


def _clock_shifts(
    wall_s: Numbers, epoch_s: int, is_unbroken: bool, timezone: str | None, findings: list[Finding]
) -> Numbers:
    """By how much the clock has been set forward at each row."""
    shift_s, jumps = np.zeros(len(wall_s)), np.diff(wall_s) - epoch_s
    for at in np.flatnonzero(np.abs(jumps) == HOUR_S):
        due_s, is_forward = wall_s[at] + epoch_s, jumps[at] > 0
        is_on_the_hour = due_s % DAY_S < _SMALL_HOURS_END_S and due_s % HOUR_S < epoch_s
        is_in_zone = bool(timezone and clock_steps(moment_at(due_s - DAY_S), HOUR_S, 48, timezone))
        if is_unbroken or (is_on_the_hour and (is_in_zone or not (timezone or is_forward))):
            shift_s[at + 1 :] += jumps[at]
        elif is_on_the_hour and not timezone:
            message = (
                f"its clock skips the hour from {moment_at(due_s):%Y-%m-%d %H:%M}. That is kept as missing time, "
                "which is wrong if the clocks went forward."
            )
            fix = 'Set timezone (such as "Europe/Amsterdam") in study.toml.'
            findings.append(Finding.of("clock_change", message, fix))
    return shift_s


def _local(utc_s: float, timezone: str | None, findings: list[Finding]) -> float:
    if timezone:
        return wall_s_of(dt.datetime.fromtimestamp(utc_s, ZoneInfo(timezone)).replace(tzinfo=None))
    message = "its times are in UTC, and are taken as local time."
    fix = 'Set timezone (such as "Europe/Amsterdam", or "UTC" if they are local) in study.toml.'
    findings.append(Finding.of("clock_change", message, fix))
    return utc_s


@cache
def _synonyms() -> list[tuple[str, str]]:
    own = [(row["column_name"], squeezed(row["heading"])) for row in vocabulary("activity_columns")]
    return own + [("subject", synonym) for synonym in synonyms_of("subject")]


class CountColumns:
    def __init__(self, line: str, separator: str) -> None:
        self.headings = [cell.strip() for cell in next(csv.reader([line], delimiter=separator), [])]
        forms = [squeezed(heading.partition("(")[0]) for heading in self.headings]
        # By our name of a column: its position. The likeliest heading comes first in the vocabulary.
        self.at = {name: forms.index(form) for name, form in reversed(_synonyms()) if form in forms}
        self.counts_heading = forms[self.at["counts"]] if "counts" in self.at else None

    @property
    def has_times(self) -> bool:
        return not self.at.keys().isdisjoint({"moment", "date", "time"})

    @property
    def unused(self) -> list[str]:
        return [f'the column "{h[:40]}"' for at, h in enumerate(self.headings) if h and at not in self.at.values()]

    def epochs(self, columns: Sequence[pl.Series], date_order: str | None) -> Epochs:
        """Its `wall_s` is empty if no column has the times."""
        cells = {name: columns[at] for name, at in self.at.items()}
        rows = Epochs(epoch_starts(0, 0, 0), numbers_in(cells["counts"]))
        if "moment" not in cells and cells.keys() >= {"date", "time"}:
            rows.wall_s = seconds_on(cells["date"], cells["time"], date_order)
        elif self.has_times:
            moments = next(cells[name] for name in ("moment", "time", "date") if name in cells)
            rows.wall_s, rows.offset_s = _numeric_time(moments) or seconds_of(moments, date_order)
            if np.isnan(rows.wall_s).all() and "date" in cells:
                rows.wall_s = seconds_on(cells["date"], moments, date_order)
        rows.light_lux = numbers_in(cells["light_lux"]) if "light_lux" in cells else None
        rows.is_marked = _flags(cells["is_marked"]) if "is_marked" in cells else None
        if "is_off" in cells or "is_worn" in cells:
            rows.is_off = _flags(cells["is_off"]) if "is_off" in cells else 1 - _flags(cells["is_worn"])
        if "is_asleep" in cells or "is_awake" in cells:
            rows.is_asleep = _flags(cells["is_asleep"]) if "is_asleep" in cells else 1 - _flags(cells["is_awake"])
        if "state" in cells:
            # Makers differ in whether 1 is sleep or wake, so under such a heading only words are read.
            states = cells["state"].str.to_lowercase().replace_strict(_SLEEP_WORDS, default=None).to_numpy()
            if np.isnan(states).all():
                del self.at["state"]
            else:
                rows.is_asleep = states
        return rows


def _flags(cells: pl.Series) -> Numbers:
    return numbers_in(cells.str.to_lowercase().replace(_FLAG_WORDS))


def _numeric_time(cells: pl.Series) -> tuple[Numbers, Numbers | None] | None:
    """Unix time, which is UTC, or a spreadsheet's days."""
    first = numbers_in(cells.drop_nulls().head(1))
    for (low, high), in_s in ((_UNIX_S, 1), (_UNIX_MS, 1000)):
        if len(first) and low < first[0] < high:
            return numbers_in(cells) / in_s, np.zeros(len(cells))
    if len(first) and _SHEET_DAYS[0] < first[0] < _SHEET_DAYS[1] and (numbers_in(cells) % 1 > 0).any():
        return np.rint((numbers_in(cells) - _SHEET_DAYS[0]) * DAY_S), None
    return None
