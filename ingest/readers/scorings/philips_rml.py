"""Philips' RML: each stage lasts until the next, and the machine's staging is a second scorer."""

from itertools import pairwise
from xml.etree.ElementTree import Element

from hypnodb.ingest.readers.epoch_grid import USUAL_EPOCH_S, scoring_from_spans
from hypnodb.ingest.readers.records import Event, FileContents, Finding, UnreadableFile
from hypnodb.ingest.readers.scorings._xml import (
    desaturation_in,
    elements_with_start,
    has_root,
    identity_in,
    parse_xml,
    seconds_in,
    text_in,
    unused_tags,
)
from hypnodb.ingest.readers.source import Reader, Source
from hypnodb.ingest.tables.times import moments_in

_SCORERS = {"UserStaging": "user", "MachineStaging": "machine"}
_USED = {"RecordingStart", "StartTime", "Duration", "LightsOff", "LightsOn", "O2Before", "O2Min"}


def _read(source: Source) -> FileContents:
    root = parse_xml(source)
    end_s = seconds_in(root, ".//Session/Duration") or seconds_in(root, ".//Acquisition/Duration") or 0
    (start,) = moments_in([text_in(root, ".//Session/RecordingStart")])
    contents = FileContents(
        start, events=_events(root), unused=unused_tags(root, _USED), recording_length_s=end_s or None
    )
    if len(root.findall(".//Sessions/Session")) > 1:
        message = "it has several sessions, and all its times are counted from the start of the first."
        contents.findings.append(Finding.of("header_not_applied", message, "Export one session per file."))
    if any(seconds_in(event, "Start") is None for event in root.iter("Event")):
        contents.unused.append("events without a Start")
    for tag, scorer in _SCORERS.items():
        holders = root.findall(f".//{tag}//Stage/..")
        if not holders:
            continue
        # A file may hold the stages under several sets of rules.
        contents.unused += [f'the stages under "{holder.tag[:40]}"' for holder in holders[1:]]
        starts = sorted(
            ((onset_s, text_in(stage, "Type")) for stage, onset_s in elements_with_start(holders[0], "Stage")),
            key=lambda start: start[0],
        )
        if end_s <= starts[-1][0]:
            message = f"it does not say when the {scorer} staging ends, so its last stage lasts one epoch."
            fix = "Give lights_on_s in the nights table, or export the file with its session's duration."
            contents.findings.append(Finding.of("scoring_end_unknown", message, fix))
        last_end_s = end_s if end_s > starts[-1][0] else starts[-1][0] + (source.options.epoch_s or USUAL_EPOCH_S)
        spans = [
            Event(label, onset_s, next_s - onset_s)
            for (onset_s, label), (next_s, _) in pairwise([*starts, (last_end_s, "")])
            if next_s > onset_s
        ]
        scoring, findings = scoring_from_spans(spans, source.options.epoch_s)
        scoring.scorer = scorer
        contents.scorings.append(scoring)
        contents.findings += findings
    if not contents.scorings and not contents.events:
        raise UnreadableFile("it holds neither stages nor events")
    return contents


def _events(root: Element) -> list[Event]:
    events = [
        Event(
            text_in(event, "Type"),
            onset_s,
            seconds_in(event, "Duration"),
            None,
            desaturation_in(event, "O2Before", "O2Min"),
        )
        for event in root.iter("Event")
        if (onset_s := seconds_in(event, "Start")) is not None
    ]
    events += [
        Event(f"Position {text_in(change, 'Position')}", onset_s)
        for change in root.iter("BodyPositionItem")
        if (onset_s := seconds_in(change, "Start")) is not None
    ]
    for tag in ("LightsOff", "LightsOn"):
        if (onset_s := seconds_in(root, f".//Session/{tag}")) is not None:
            events.append(Event(tag, onset_s))
    return events


READER = Reader(
    "philips_rml", lambda source: has_root(source, "PatientStudy"), _read, order=20, read_identity=identity_in
)
