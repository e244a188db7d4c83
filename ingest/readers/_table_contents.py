"""From a table's columns to its scorings and events, whatever file the table came from."""

import re
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

from hypnodb.ingest.readers._preamble import read_preamble
from hypnodb.ingest.readers._row_times import RowTimes, row_times
from hypnodb.ingest.readers._stage_columns import StageColumns, is_stage_group
from hypnodb.ingest.readers._stage_labels import tidy_label
from hypnodb.ingest.readers._table_nights import split_nights
from hypnodb.ingest.readers._time_bases import from_samples, from_unix_time
from hypnodb.ingest.readers._timed_rows import skipped_rows, start_at_first_epoch
from hypnodb.ingest.records import Event, FileContents, FilePart, Finding, UnreadableFile
from hypnodb.ingest.source import ReadOptions
from hypnodb.ingest.stages_among_events import contents_from_events
from hypnodb.ingest.tables.cells import is_blank
from hypnodb.ingest.vocabulary import event_kind, stage_named

Levels = dict[str, dict[str, str]]


def table_contents(columns: StageColumns, options: ReadOptions, levels: Levels | None = None) -> FileContents:
    """`levels`: what a sidecar says that the codes of each column mean."""
    nights = split_nights(columns)
    parts = [FilePart(_night(night, options, levels or {}), **ids) for ids, night in nights]
    return parts[0].contents if len(parts) == 1 else contents_of_parts(parts)


def contents_of_parts(parts: list[FilePart]) -> FileContents:
    unused = list(dict.fromkeys(what for part in parts for what in part.contents.unused))
    return FileContents(parts=parts, unused=unused)


def _night(columns: StageColumns, options: ReadOptions, levels: Levels) -> FileContents:
    preamble = read_preamble(columns.remarks)
    if preamble.step_s and (preamble.step_s >= 10 or "onset" not in columns.positions):
        options = replace(options, epoch_s=preamble.step_s)
    columns, in_samples = from_samples(columns, preamble.rate_hz)
    columns, unix_start, in_unix_time = from_unix_time(columns, options.timezone)
    times = row_times(columns, options, preamble.start)
    times.start = times.start or unix_start
    times.findings += in_samples + in_unix_time
    skipped = [number for number, onset_s in zip(columns.rows, times.onsets_s, strict=True) if onset_s is None]
    if len(skipped) == len(columns.rows):
        raise UnreadableFile("none of its rows has a time that can be read", "Write seconds, or times as 23:15:00.")
    if "group" in columns.positions:
        contents = _grouped(columns, times, options.epoch_s)
    elif columns.stages and not _lists_events(columns, times):
        contents = _scorings(columns, times, levels, options.epoch_s)
        # Beside a column of stages, a column of events holds what is not a stage.
        stages = [stage_named(row[columns.stages[0]]) for row in columns.rows.values()]
        labels = [
            "" if stage and stage_named(label) == stage else label
            for label, stage in zip(columns.cells("event"), stages, strict=True)
        ]
        contents.events += _spans(columns, times, labels)
    else:
        columns = replace(columns, stages=[])
        contents = _mixed(columns, times, levels.get(columns.heading("event").casefold(), {}), options.epoch_s)
    contents.findings += times.findings + skipped_rows(skipped)
    if columns.assumed:
        fix = 'Head the columns "stage" and "end", or "stage" and "onset".'
        contents.findings.append(Finding.of("times_assumed", f"{columns.assumed}.", fix))
    contents.unused += columns.without(*times.unused).unused()
    contents.unused += [] if contents.scorings or contents.events else ["its rows, which have no labels"]
    return preamble.applied_to(start_at_first_epoch(contents, times.start) if times.start else contents)


def _lists_events(columns: StageColumns, times: RowTimes) -> bool:
    """A list of spindles or apneas may note the stage in which each fell. That is no scoring."""
    spans = _spans(columns, times, [row[columns.stages[0]] for row in columns.rows.values()])
    durations = [span.duration_s for span in spans if span.duration_s]
    onsets = [span.onset_s for span in spans]
    if len(durations) < 3 or 2 * sum(durations) > max(onsets) - min(onsets):
        return False
    if 2 * sum(round(duration_s, 1) % 10 == 0 for duration_s in durations) > len(durations) and (
        "event" not in columns.positions or len({round(onset_s) % 10 for onset_s in onsets}) == 1
    ):
        return False
    if "event" not in columns.positions:
        raise UnreadableFile(
            "its rows are short events with the stage in which each fell, not a scoring",
            'Add a column "event" that names them, or list it under [files] ignore.',
        )
    return True


def _spans(columns: StageColumns, times: RowTimes, labels: list[str]) -> list[Event]:
    cells = columns.cells("channel")
    # Some programs write a list of channels as Python prints it.
    channels = {cell: None if is_blank(bare := re.sub(r"^\[|\]$|'", "", cell)) else bare for cell in set(cells)}
    used = {label for label in set(labels) if label == "?" or not is_blank(label)}
    return [
        Event(label, onset_s, duration_s, channels[cell])
        for label, onset_s, duration_s, cell in zip(labels, times.onsets_s, times.durations_s, cells, strict=True)
        if onset_s is not None and label in used
    ]


def _by_scorer(columns: StageColumns, labels: list[str]) -> dict[str, list[str]]:
    if "scorer" not in columns.positions:
        return {"": labels}
    by_scorer: dict[str, list[str]] = defaultdict(lambda: [""] * len(labels))
    for index, (label, scorer) in enumerate(zip(labels, columns.cells("scorer"), strict=True)):
        by_scorer[scorer][index] = label
    return by_scorer


def _add(contents: FileContents, more: FileContents, scorer: str = "") -> None:
    for scoring in more.scorings:
        scoring.scorer = scorer or None
    contents.scorings += more.scorings
    known = set(contents.events)
    contents.events += [event for event in more.events if event not in known]
    contents.findings += more.findings


def _scorings(columns: StageColumns, times: RowTimes, levels: Levels, epoch_s: float | None) -> FileContents:
    contents = FileContents()
    events = columns.cells("event")
    for position in columns.stages:
        heading = columns.headings[position]
        cells = [row[position] for row in columns.rows.values()]
        tidied = {cell: "" if is_blank(cell) else tidy_label(cell) for cell in set(cells)}
        # A row with no stage is an unscored epoch, unless it is there for an event.
        labels = [tidied[cell] or ("?" if is_blank(event) else "") for cell, event in zip(cells, events, strict=True)]
        for scorer, own in _by_scorer(columns, labels).items():
            more = contents_from_events(_spans(columns, times, own), epoch_s or times.epoch_s, is_staging=True)
            for scoring in more.scorings:
                scoring.legend = levels.get(heading.casefold(), {})
            # An event's row may repeat the stage in which it fell.
            more.events = [e for e in more.events if e.label != "?" and not (any(events) and stage_named(e.label))]
            _add(contents, more, "_".join(filter(None, (scorer, heading if len(columns.stages) > 1 else ""))))
    return contents


def _grouped(columns: StageColumns, times: RowTimes, epoch_s: float | None) -> FileContents:
    stages, events = [], []
    for group, row in zip(columns.cells("group"), columns.rows.values(), strict=True):
        name, is_stage = row[columns.stages[0]], is_stage_group(group)
        stages.append(tidy_label(name) if is_stage else "")
        is_told_by_group = is_blank(name) or event_kind(name) == "other" != event_kind(group)
        events.append("" if is_stage else f"{group} {name}".strip() if is_told_by_group else name)
    contents = FileContents(events=_spans(columns, times, events))
    for scorer, own in _by_scorer(columns, stages).items():
        _add(contents, contents_from_events(_spans(columns, times, own), epoch_s, is_staging=True), scorer)
    return contents


def _mixed(columns: StageColumns, times: RowTimes, legend: dict[str, str], epoch_s: float | None) -> FileContents:
    named = {code: meaning for code, meaning in legend.items() if stage_named(meaning) and not stage_named(code)}
    labels = [named.get(label, label) for label in columns.cells("event")]
    by_scorer = {
        scorer: contents_from_events(_spans(columns, times, own), epoch_s)
        for scorer, own in _by_scorer(columns, labels).items()
    }
    if len(by_scorer) == 1:
        return by_scorer.popitem()[1]
    scored = [scoring for more in by_scorer.values() for scoring in more.scorings]
    ends = sorted((scoring.first_onset_s, scoring.first_onset_s + scoring.duration_s) for scoring in scored)
    if not any(later[0] < one[1] for one, later in pairwise(ends)):
        # They took turns, so together they made one scoring.
        return contents_from_events(_spans(columns, times, labels), epoch_s)
    contents = FileContents()
    for scorer, more in by_scorer.items():
        _add(contents, more, scorer)
    return contents
