"""Philips' RML: each stage lasts until the next, and the machine's staging is a second scorer."""

from itertools import pairwise
from xml.etree.ElementTree import Element

from hypnodb.ingest.epoch_grid import USUAL_EPOCH_S, scoring_from_spans
from hypnodb.ingest.readers._identity import note_identity
from hypnodb.ingest.readers._xml import has_root, parse_xml, seconds_in, text_in, timed
from hypnodb.ingest.records import Event, FileContents, Finding, UnreadableFile
from hypnodb.ingest.source import Reader, Source

_SCORERS = {"UserStaging": "user", "MachineStaging": "machine"}


def _read(source: Source) -> FileContents:
    root = parse_xml(source)
    end_s = seconds_in(root, ".//Session/Duration") or seconds_in(root, ".//Acquisition/Duration") or 0
    contents = FileContents(events=_events(root))
    for tag, scorer in _SCORERS.items():
        if not (starts := _stage_starts(root, tag)):
            continue
        if end_s <= starts[-1][0]:
            message = f"it does not say when the {scorer} staging ends, so its last stage lasts one epoch."
            fix = "Give lights_on_s in the nights table, or export the file with its session's duration."
            contents.findings.append(Finding("scoring_end_unknown", "info", message, fix))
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
    name = " ".join(text_in(root, f".//Patient/{part}") for part in ("FirstName", "LastName"))
    note_identity(contents, name, text_in(root, ".//Patient/BirthDate")[:10])
    return contents


def _stage_starts(root: Element, tag: str) -> list[tuple[float, str]]:
    """Of the first set of rules that has stages, where the file has several."""
    staging = root.find(f".//{tag}")
    holder = None if staging is None else next((one for one in staging.iter() if one.find("Stage") is not None), None)
    stages = [] if holder is None else [(onset_s, text_in(stage, "Type")) for stage, onset_s in timed(holder, "Stage")]
    return sorted(stages, key=lambda stage: stage[0])


def _events(root: Element) -> list[Event]:
    events = [
        Event(text_in(event, "Type"), onset_s, seconds_in(event, "Duration"))
        for event in root.iter("Event")
        if (onset_s := seconds_in(event, "Start")) is not None
    ]
    for tag in ("LightsOff", "LightsOn"):
        if (onset_s := seconds_in(root, f".//Session/{tag}")) is not None:
            events.append(Event(tag, onset_s))
    return events


READER = Reader("philips_rml", lambda source: has_root(source, "PatientStudy"), _read, order=20)
