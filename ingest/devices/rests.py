"""Finds the rest intervals in a device's counts: the vendor's, the diary's, or those of Tudor-Locke's rule."""

import datetime as dt
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hypnodb.core.settings import Settings
from hypnodb.ingest.clocks import DAY_S, HOUR_S, evening_of, wall_s_of
from hypnodb.ingest.devices.records import Record, Rest
from hypnodb.ingest.devices.series import Series
from hypnodb.ingest.ids import match_ids
from hypnodb.ingest.records import Finding, SleepLog
from hypnodb.ingest.tables.kinds.diaries import morning_of
from hypnodb.ingest.tables.table import Table
from hypnodb.udfs.actigraphy.periods import is_at_night, tudor_locke

_SOURCES = ("device", "diary", "main_sleep")
# So much activity in a diary's sleep, beyond the wake that it reports, is more than a poor night explains.
_MOST_ACTIVE_MIN = 120


class Bedtime(NamedTuple):
    """A diary's night, in seconds since 1970 on the local clock."""

    off_s: float
    rise_s: float
    asleep_s: float
    awake_s: float
    waso_min: float


def bedtimes_in(diaries: Sequence[Table], people: Collection[str], settings: Settings) -> dict[str, list[Bedtime]]:
    """By person. A night whose times cannot be true, or whose entries differ, has none; dbt reports those."""
    found: dict[tuple[str, dt.date], set[Bedtime]] = defaultdict(set)
    longest_s = settings.methods["implausible_diary_night_h"] * HOUR_S
    for table in diaries if people else ():
        owners = match_ids(filter(None, table.frame["subject"]), people)
        for row in table.rows():
            off, wake, rise = (
                next((row[name] for name in names if row[name] is not None), None)
                for names in (("lights_off", "into_bed"), ("final_wake", "out_of_bed"), ("out_of_bed", "final_wake"))
            )
            morning = morning_of(row, settings.diaries.dated_by)
            if row["subject"] in owners and morning and off is not None and wake is not None and rise is not None:
                to_wake_s, to_rise_s = (wake - off) % DAY_S, (rise - off) % DAY_S
                off_s = wall_s_of(dt.datetime.combine(morning, dt.time())) + wake - to_wake_s
                if 0 < to_wake_s <= to_rise_s < longest_s:
                    ends = off_s, off_s + to_rise_s, off_s + 60 * (row["sol_min"] or 0), off_s + to_wake_s
                    found[owners[row["subject"]], morning].add(Bedtime(*ends, row["waso_min"] or 0))
    bedtimes = defaultdict(list)
    for (subject, _), entries in sorted(found.items()):
        if len({entry[:2] for entry in entries}) == 1:
            bedtimes[subject].append(min(entries))
    return dict(bedtimes)


def rests_in(record: Record, series: Series, bedtimes: Iterable[Bedtime], settings: Settings) -> list[Rest]:
    if not series.rule:
        return []
    methods = settings.methods
    rule = methods["period_onset_min"], methods["period_offset_min"], methods["shortest_period_min"]
    # Where the vendor or a technician has set intervals, a day without one was left so on purpose.
    periods = [] if series.rests else tudor_locke(series.is_asleep == 1, series.epoch_s, *rule)
    in_bed = [(series.epoch_at(one.off_s), series.epoch_at(one.rise_s)) for one in bedtimes]
    rests = []
    for source, intervals in zip(_SOURCES, (series.rests, in_bed, periods), strict=True):
        for first, end in intervals:
            states, wall_s = series.states(first, end), series.wall_at(first)
            if np.isfinite(states).sum() > (len(states) / 2 if source == "diary" else 0):
                length_s = len(states) * series.epoch_s
                may_be_night = source == "diary" or is_at_night((wall_s + length_s / 2) % DAY_S / HOUR_S)
                if not may_be_night and length_s >= methods["shortest_period_min"] * 60:
                    may_be_night = source == "device" or _knows_night(series, wall_s)
                sleep_s = float(np.nansum(states)) * series.epoch_s
                rests.append(Rest(record, source, wall_s, length_s, sleep_s, first, may_be_night))
    return rests


def _knows_night(series: Series, wall_s: float) -> bool:
    """Sleep by day is the main one only if the device also saw most of that day's night."""
    midnight_s = ((wall_s - 12 * HOUR_S) // DAY_S + 1) * DAY_S
    states = series.states(series.epoch_at(midnight_s), series.epoch_at(midnight_s + 6 * HOUR_S))
    return bool(np.isfinite(states).sum() > len(states) / 2)


def rest_of_log(record: Record) -> Rest:
    log = record.content
    assert isinstance(log, SleepLog)
    runs = zip(log.scoring.labels, log.scoring.counts, strict=True)
    sleep_s = sum(n for label, n in runs if log.scoring.legend[label or ""] not in ("W", "U")) * log.scoring.epoch_s
    source = "device" if log.has_bedtime else "main_sleep"
    return Rest(record, source, wall_s_of(log.start), log.scoring.duration_s, sleep_s, may_be_night=log.is_main)


def main_rests(rests: Iterable[Rest]) -> dict[dt.date, Rest]:
    """The night of each noon to noon: by the best source that has one, the longest."""

    def preference(rest: Rest) -> tuple[int, float]:
        is_tracker = rest.record.measured_by == "tracker"
        return len(_SOURCES) if is_tracker else _SOURCES.index(rest.source), -rest.duration_s

    chosen: dict[dt.date, Rest] = {}
    for rest in sorted((rest for rest in rests if rest.may_be_night), key=preference):
        # A long sleep that a rule cuts at noon is not the next night as well.
        beside = (chosen.get(rest.evening + dt.timedelta(days)) for days in (-1, 1))
        if not any(other and rest.overlap_s(other.wall_s, other.duration_s) > 0 for other in beside):
            chosen.setdefault(rest.evening, rest)
    return dict(sorted(chosen.items()))


def misfits(file: str, series: Series, bedtimes: Iterable[Bedtime]) -> Iterator[tuple[dt.date, Finding]]:
    """The diary's nights in which the wearer was up and about. This needs no rule for sleep."""
    if not series.is_worn.any():
        return
    is_active = series.is_worn & (series.counts > series.counts[series.is_worn].mean())
    for bedtime in bedtimes:
        first, end = (max(series.epoch_at(wall_s), 0) for wall_s in (bedtime.asleep_s, bedtime.awake_s))
        # A waking person's counts are above their own mean in about half of the epochs.
        spans = np.array_split(is_active[first:end], max(1, (end - first) * series.epoch_s // 900))
        active_min = sum(len(span) for span in spans if span.sum() > len(span) / 3) * series.epoch_s / 60
        if active_min - bedtime.waso_min > _MOST_ACTIVE_MIN:
            evening = evening_of(bedtime.off_s)
            message = (
                f"{file} shows {active_min:.0f} min of daytime-like activity in the night of {evening}, in the time "
                "that the diary gives as sleep."
            )
            fix = "Check the diary's date and times, the device's clock, and that both are of this person."
            yield evening, Finding.of("diary_does_not_fit_device", message, fix, file)
