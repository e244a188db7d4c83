"""Fitbit's sleep logs as JSON: the list of an account's export, or the answer of its web API."""

import datetime as dt
import re
from itertools import groupby
from typing import Any

from hypnodb.core.wording import counted
from hypnodb.ingest.clocks import DAY_S, HOUR_S
from hypnodb.ingest.readers.records import FileContents, Finding, Scoring, SleepLog, UnreadableFile
from hypnodb.ingest.readers.source import Reader, Source

_EPOCH_S = 30
# Fitbit counts restless time as awake.
_STAGES = {"wake": "W", "awake": "W", "restless": "W", "asleep": "S", "light": "N12", "deep": "N3", "rem": "R"}


def _recognises(source: Source) -> bool:
    return source.suffix == ".json" and bool(re.search(r'"dateOfSleep"\s*:', source.head_text))


def _read(source: Source) -> FileContents:
    held = source.json()
    entries = held.get("sleep", [held]) if isinstance(held, dict) else held
    contents = FileContents()
    for entry in entries:
        try:
            contents.sleep_logs.append(_log(entry))
        except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
            continue
    fix = "Export the logs again with their levels. Totals alone can go in a table summaries.csv."
    if not contents.sleep_logs:
        raise UnreadableFile("none of its logs has a start and levels of sleep", fix)
    if n_left := len(entries) - len(contents.sleep_logs):
        message = f"{counted(n_left, 'log')} without a start or without levels of sleep left out."
        contents.findings.append(Finding.of("device_rows_left_out", message, fix))
    return contents


def _moment(text: str) -> dt.datetime:
    return dt.datetime.fromisoformat(text).replace(tzinfo=None)


def _log(entry: dict[str, Any]) -> SleepLog:
    start, levels = _moment(entry["startTime"]), entry["levels"]
    length_s = float(entry["duration"]) / 1000 if "duration" in entry else (_moment(entry["endTime"]) - start).seconds
    if not _EPOCH_S <= length_s <= DAY_S or not levels["data"]:
        raise ValueError(length_s)
    labels = ["unknown"] * round(length_s / _EPOCH_S)

    def fill(onset_s: float, row: dict[str, str]) -> None:
        first, end = (min(max(round(s / _EPOCH_S), 0), len(labels)) for s in (onset_s, onset_s + float(row["seconds"])))
        labels[first:end] = [row["level"].casefold()[:20]] * (end - first)

    # Where a row starts an hour from the end of the one before, the clocks changed.
    shifts, due_s = [(0.0, 0.0)], 0.0
    for row in levels["data"]:
        wall_s = (_moment(row["dateTime"]) - start).total_seconds()
        if abs(wall_s - shifts[-1][1] - due_s) == HOUR_S:
            shifts.append((wall_s, wall_s - due_s))
        fill(wall_s - shifts[-1][1], row)
        due_s = wall_s - shifts[-1][1] + float(row["seconds"])
    # Wake of up to 3 min is listed apart, and lies over the stages.
    for row in levels.get("shortData") or []:
        wall_s = (_moment(row["dateTime"]) - start).total_seconds()
        fill(wall_s - next((shift_s for from_s, shift_s in reversed(shifts) if from_s <= wall_s), 0), row)

    runs = [(label, len(list(run))) for label, run in groupby(labels)]
    legend = {label: _STAGES.get(label, "U") for label, _ in runs}
    scoring = Scoring([label for label, _ in runs], [count for _, count in runs], _EPOCH_S, legend=legend)
    is_main = entry.get("mainSleep", entry.get("isMainSleep", True)) is not False
    # A log that the tracker started by itself begins with the sleep.
    has_bedtime = entry.get("logType") == "manual" or float(entry.get("minutesToFallAsleep") or 0) > 0
    return SleepLog("fitbit", start, scoring, is_main, has_bedtime)


READER = Reader("fitbit", _recognises, _read, order=12)
