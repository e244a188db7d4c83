"""From readings of a wall clock to elapsed seconds, over midnight and over a change of the clocks."""

import datetime as dt
from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate, pairwise
from zoneinfo import ZoneInfo

from hypnodb.ingest.readers.records import Clock, Event, Finding, Segment

DAY_S = 86_400
HOUR_S = 3_600
# Anonymisers write the first year that EDF can hold.
ANONYMISED_YEAR = 1985
# Rows a little out of order step back; a step further back than this is a step into the next day.
_FURTHEST_BACK_S = 3 * HOUR_S
_CHANGE_TOLERANCE_S = 300
_YEAR_1970, _NO_TIME = dt.datetime(1970, 1, 1), dt.timedelta()


def has_true_date(clock: Clock | None) -> bool:
    return clock is not None and clock.date is not None and clock.date.year > ANONYMISED_YEAR


def as_datetime(clock: Clock) -> dt.datetime:
    return dt.datetime.combine(clock.date or dt.date(2001, 1, 1), dt.time()) + dt.timedelta(seconds=clock.time_s)


def clock_of(moment: dt.datetime) -> Clock:
    midnight = moment.replace(hour=0, minute=0, second=0, microsecond=0)
    return Clock((moment - midnight).total_seconds(), moment.date())


def wall_s_of(moment: dt.datetime) -> float:
    """Seconds since 1970 on a clock that never changes."""
    return (moment - _YEAR_1970).total_seconds()


def moment_at(wall_s: float) -> dt.datetime:
    return _YEAR_1970 + dt.timedelta(seconds=float(wall_s))


def evening_of(wall_s: float) -> dt.date:
    """The date of the noon before."""
    return moment_at(wall_s - 12 * HOUR_S).date()


def clock_steps(start: dt.datetime, epoch_s: int, n_epochs: int, timezone: str | None) -> list[tuple[int, int]]:
    """The epochs from `start` at which the zone's clocks are set forward, and by how many seconds."""
    if timezone is None or start.year <= ANONYMISED_YEAR:
        return []
    zone = ZoneInfo(timezone)
    first_s = start.replace(tzinfo=zone).timestamp()

    def offset_s(epoch: int) -> int:
        return int((dt.datetime.fromtimestamp(first_s + epoch * epoch_s, zone).utcoffset() or _NO_TIME).total_seconds())

    steps = []
    for first, last in pairwise([*range(0, n_epochs - 1, DAY_S // epoch_s), n_epochs - 1]):
        if change_s := offset_s(last) - offset_s(first):
            steps.append((next(at for at in range(first, last + 1) if offset_s(at) == offset_s(last)), change_s))
    return steps


def shown(time_s: float) -> str:
    return f"{as_datetime(Clock(time_s)):%H:%M:%S}"


def elapsed_s(start: Clock, wall_s: float, timezone: str | None, *, fold: int = 0) -> float:
    """The time that passes until the wall clock has moved on by `wall_s`.

    `fold` picks the second pass through an hour that the clock shows twice.
    """
    if timezone is None or not has_true_date(start):
        return wall_s
    first = as_datetime(start).replace(tzinfo=ZoneInfo(timezone))
    later = (first + dt.timedelta(seconds=wall_s)).replace(fold=fold)
    return round(later.timestamp() - first.timestamp(), 6)


def wall_s_nearest(start: Clock, time_s: float, span_s: tuple[float, float]) -> float:
    """When, counted from `start`, the clock shows `time_s`: first within the span, else nearest to it."""
    low, high = span_s
    wall_s = low + (time_s - start.time_s - low) % DAY_S
    return wall_s if wall_s - high <= low - (wall_s - DAY_S) else wall_s - DAY_S


def wall_seconds(clocks: Sequence[Clock]) -> list[float]:
    """How far the wall clock has moved since the first reading. Without dates, the order rolls the day."""
    moved = [0.0] * min(len(clocks), 1)
    for before, clock in pairwise(clocks):
        step = clock.time_s - before.time_s
        if before.date and clock.date:
            step += (clock.date - before.date).days * DAY_S
        else:
            step = (step + _FURTHEST_BACK_S) % DAY_S - _FURTHEST_BACK_S
        moved.append(moved[-1] + step)
    return moved


def elapsed_seconds(start: Clock, wall: Sequence[float], timezone: str | None) -> tuple[list[float], list[Finding]]:
    """Elapsed time for rows in the order of time, given how far the wall clock has moved at each."""
    steps = [(index, later - earlier) for index, (earlier, later) in enumerate(pairwise(wall), 1)]
    jumps = [
        (index, step)
        for index, step in steps
        if abs(abs(step) - HOUR_S) <= _CHANGE_TOLERANCE_S
        # Clocks change between midnight and four in the morning.
        and (start.time_s + wall[index] + _CHANGE_TOLERANCE_S) % DAY_S <= 4 * HOUR_S + 2 * _CHANGE_TOLERANCE_S
    ]
    back = next((index for index, step in jumps if step < 0), len(wall))
    if timezone and has_true_date(start):
        return _elapsed_in_zone(start, wall, timezone, jumps, back), []
    fix = 'Set timezone (such as "Europe/Amsterdam") in study.toml, and export the times with their date.'
    if back < len(wall):
        message = f"its clock steps back an hour at {shown(start.time_s + wall[back - 1])}, read as a clock change."
        repaired = [wall_s + HOUR_S * (index >= back) for index, wall_s in enumerate(wall)]
        return repaired, [Finding.of("clock_change", message, fix)]
    findings = [
        Finding.of(
            "clock_change",
            f"its clock skips the hour before {shown(start.time_s + wall[index])}. That is kept as unscored time, "
            "which is wrong if the clocks went forward.",
            fix,
        )
        for index, _ in jumps
        if (start.time_s + wall[index] + _CHANGE_TOLERANCE_S) % HOUR_S <= 2 * _CHANGE_TOLERANCE_S
    ]
    return list(wall), findings


def _elapsed_in_zone(
    start: Clock, wall: Sequence[float], timezone: str, jumps: list[tuple[int, float]], back: int
) -> list[float]:
    # Many recorders run straight on through the change; their times are elapsed time already.
    if not jumps and max((b - a for a, b in pairwise(wall)), default=0) < HOUR_S:
        return list(wall)
    return [elapsed_s(start, wall_s, timezone, fold=int(index >= back)) for index, wall_s in enumerate(wall)]


def segments_between(pauses: Sequence[tuple[float, float]], stored_s: float) -> list[Segment]:
    """Each pause is a time among the stored samples, and how much time passed there."""
    segments, begin_s, shift_s = [], 0.0, 0.0
    for at_s, gap_s in [*sorted(pauses), (stored_s, 0.0)]:
        end_s = min(max(at_s, 0.0), stored_s)
        if end_s > begin_s:
            segments.append(Segment(round(begin_s + shift_s, 9), round(end_s - begin_s, 9)))
        begin_s, shift_s = end_s, shift_s + gap_s
    return segments


def at_true_times(events: Sequence[Event], segments: Sequence[Segment]) -> list[Event]:
    """From times among the stored samples. An event that spans a pause is cut in two."""
    begins = list(accumulate((segment.duration_s for segment in segments[:-1]), initial=0.0))
    shifts = [segment.onset_s - begin_s for segment, begin_s in zip(segments, begins, strict=True)]
    moved = []
    for event in events:
        index = max(bisect_right(begins, event.onset_s + 1e-6) - 1, 0)
        onset_s, end_s = event.onset_s, event.onset_s + (event.duration_s or 0)
        for later in range(index + 1, len(begins)):
            if begins[later] >= end_s - 1e-6:
                break
            if shifts[later] - shifts[index] > 1e-6:
                moved.append(
                    Event(event.label, round(onset_s + shifts[index], 6), begins[later] - onset_s, event.channel)
                )
                onset_s, index = begins[later], later
        duration_s = event.duration_s if onset_s == event.onset_s else end_s - onset_s
        moved.append(Event(event.label, round(onset_s + shifts[index], 6), duration_s, event.channel, event.depth_pct))
    return moved
