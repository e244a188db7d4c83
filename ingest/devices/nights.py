"""Makes nights of what devices and trackers recorded."""

import datetime as dt
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from msgspec import structs

from hypnodb.core.wording import some_of
from hypnodb.ingest.clocks import clock_of, evening_of, moment_at
from hypnodb.ingest.devices.owners import find_wearers
from hypnodb.ingest.devices.records import Record, Rest, Wear
from hypnodb.ingest.devices.rests import bedtimes_in, main_rests, misfits, rest_of_log, rests_in
from hypnodb.ingest.devices.series import Series, scored_series
from hypnodb.ingest.file_reading import ReadFile
from hypnodb.ingest.nights.night import Night, NightScoring
from hypnodb.ingest.records import Activity, FileContents, Finding, Scoring, SleepLog

if TYPE_CHECKING:
    from hypnodb.ingest.study import Study


def holds_device(file: ReadFile) -> bool:
    return bool(file.contents.activities or file.contents.sleep_logs)


def night_name(subject: str, evening: dt.date) -> str:
    return f"{subject}_{evening}"


def gather_wear(study: "Study", is_erased: Callable[[str], bool]) -> set[str]:
    """Gives the files that hold someone who was erased."""
    held = [
        (file, content)
        for file in study.files
        for contents in (file.contents.activities, file.contents.sleep_logs)
        for content in contents
    ]
    if not held:
        return set()
    paths = [(file.name, content.subject if isinstance(content, Activity) else None) for file, content in held]
    distinct = list(dict.fromkeys(paths))
    wearers, findings = find_wearers(distinct, study.known_people(), study.settings.files.names)
    study.findings += findings
    wearer_of, private = dict(zip(distinct, wearers, strict=True)), set()
    for (file, content), path in zip(held, paths, strict=True):
        if is_erased((wearer := wearer_of[path]).subject):
            private.add(file.name)
            continue
        wear = study.wear.setdefault(wearer.subject, Wear())
        (wear.counts if isinstance(content, Activity) else wear.logs).append(Record(file, content, wearer.facts))
    for wear in study.wear.values():
        wear.counts.sort(key=lambda record: not getattr(record.content, "rests", None))
        # An account's exports overlap.
        wear.logs = list({record.content.start: record for record in reversed(wear.logs)}.values())[::-1]
    return private


def add_device_nights(study: "Study") -> None:
    """They are made before the corrections, which may name them, and settled after."""
    study.bedtimes = bedtimes_in(study.tables_of("diaries"), study.wear, study.settings)
    taken, with_psg = {night.name.casefold() for night in study.nights}, {night.subject for night in study.nights}
    for subject, wear in study.wear.items():
        series = series_of(wear, study)
        for record, one in series.items():
            wear.rests += rests_in(record, one, study.bedtimes.get(subject, []), study.settings)
            study.findings += _remarks(record, one)
        wear.rests += map(rest_of_log, wear.logs)
        chosen = main_rests(wear.rests)
        for evening, rest in chosen.items():
            if (name := night_name(subject, evening)).casefold() not in taken:
                night = _night(name, subject, rest, series.get(rest.record))
                # Beside recorded nights, a number would name two nights.
                night.facts |= {} if subject in with_psg else {"night_number": (evening - next(iter(chosen))).days + 1}
                wear.nights.append((rest, night))
                study.nights.append(night)


def series_of(wear: Wear, study: "Study") -> dict[Record, Series]:
    """One person's at a time, so that memory does not grow with the study."""
    return {one: scored_series(one.content, study.settings) for one in wear.counts if isinstance(one.content, Activity)}


def scoring_of(record: Record, scoring: Scoring, first_onset_s: float = 0.0) -> NightScoring:
    name = record.content.device if isinstance(record.content, SleepLog) else scoring.scorer
    if name == "vendor":
        name = "actiware" if record.file.reader == "actiware" else "device"
    stages: dict[str | None, str] = {label: stage for label, stage in scoring.legend.items()}  # noqa: C416
    return NightScoring(name or "", record.file, scoring, first_onset_s, stages, measured_by=record.measured_by)


def _night(name: str, subject: str, rest: Rest, series: Series | None) -> Night:
    content = rest.record.content
    if isinstance(content, SleepLog):
        scoring = content.scoring
    else:
        assert series
        scoring = series.scoring(rest.first, rest.first + round(rest.duration_s / series.epoch_s))
    scored = scoring_of(rest.record, scoring)
    # To the steps that follow, it is a file that holds this night alone.
    own = FileContents(clock_of(moment_at(rest.wall_s)), scorings=[scoring])
    scored.file = structs.replace(rest.record.file, contents=own)
    night = Night(name, subject, dict(rest.record.facts), scorings=[scored], files=[scored.file])
    night.rest_s, night.rest_source = (0.0, rest.duration_s), rest.source
    return night


def diary_findings(study: "Study", subject: str, series: dict[Record, Series]) -> Iterator[Finding]:
    names = {rest.evening: night.name for rest, night in study.wear[subject].nights}
    for record, one in series.items():
        for evening, finding in misfits(record.file.name, one, study.bedtimes.get(subject, [])):
            yield structs.replace(finding, night=names.get(evening))


def _remarks(record: Record, series: Series) -> Iterator[Finding]:
    name = record.file.name
    if not series.rule:
        if series.epoch_s > 60:
            cause, fix = f"no rule takes epochs of {series.epoch_s} s", "Export epochs of 60 s or less."
        else:
            cause = "no rule for sleep is validated for its counts"
            fix = 'If one suits them, set algorithm = "oakley", "sadeh" or "cole_kripke" under [actigraphy].'
        yield Finding.of("device_without_rule", f"{name} gives rhythms but no nights, as {cause}.", fix, name)
    elif series.is_doubtful.any():
        days = sorted(
            {str(evening_of(wall_s)) for wall_s in series.wall_s[series.is_doubtful][:: 600 // series.epoch_s or 1]}
        )
        message = (
            f"{name} has no movement at all for hours in the nights of {some_of(days, 4)}. That is taken as sleep."
        )
        fix = "If the device was taken off for those nights, exclude them."
        yield Finding.of("night_without_movement", message, fix, name)
