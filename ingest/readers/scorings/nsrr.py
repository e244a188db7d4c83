"""The XML of the National Sleep Research Resource: stages are events too, one per run."""

from hypnodb.ingest.clocks import ANONYMISED_YEAR
from hypnodb.ingest.readers.records import Clock, Event, FileContents, UnreadableFile
from hypnodb.ingest.readers.scorings._xml import (
    desaturation_in,
    elements_with_start,
    epoch_length_in,
    has_root,
    parse_xml,
    seconds_in,
    text_in,
    unused_tags,
)
from hypnodb.ingest.readers.source import Reader, Source
from hypnodb.ingest.readers.stages_among_events import COMPUMEDICS_CODES, contents_from_events
from hypnodb.ingest.tables.times import possible_dates, time_of_day_s
from hypnodb.ingest.vocabulary import stage_named

_USED = {
    "SoftwareVersion",
    "EpochLength",
    "EventType",
    "EventConcept",
    "Start",
    "Duration",
    "SignalLocation",
    "ClockTime",
    "SpO2Baseline",
    "SpO2Nadir",
}


def _read(source: Source) -> FileContents:
    root = parse_xml(source)
    untyped: list[Event] = []
    events: list[Event] = []
    typed, start, length_s = [], None, None
    for element, onset_s in elements_with_start(root, "ScoredEvent"):
        concept, channel = text_in(element, "EventConcept"), text_in(element, "SignalLocation")
        depth_pct = desaturation_in(element, "SpO2Baseline", "SpO2Nadir")
        event = Event(concept, onset_s, seconds_in(element, "Duration"), channel or None, depth_pct)
        kind = text_in(element, "EventType").casefold()
        if concept == "Recording Start Time":
            start, length_s = _clock(text_in(element, "ClockTime")), event.duration_s
        elif kind.startswith("stages") and (event.duration_s or concept[-2:-1] == "|"):
            typed.append(event)
        else:
            # Markers of the lights and of the analysis are filed under Stages too, without a duration.
            (events if kind else untyped).append(event)
    epoch_s = epoch_length_in(root) or source.options.epoch_s
    # Older files have no types, so their stages are known by name alone.
    contents = contents_from_events(typed or untyped, epoch_s, is_staging=bool(typed))
    for scoring in contents.scorings:
        codes = {label: label.partition("|")[2] for label in scoring.labels if label}
        scoring.legend = {
            label: COMPUMEDICS_CODES[code]
            for label, code in codes.items()
            if code in COMPUMEDICS_CODES and not stage_named(label)
        }
    contents.events += events + (untyped if typed else [])
    if not contents.scorings and not contents.events:
        raise UnreadableFile("it holds neither stages nor events")
    contents.start, contents.recording_length_s, contents.unused = start, length_s, unused_tags(root, _USED)
    return contents


def _clock(text: str) -> Clock | None:
    """From `dd.mm.yy hh.mm.ss`. An anonymised date is 00.00.00."""
    date, _, time = text.rpartition(" ")
    dates, time_s = possible_dates(date), time_of_day_s(time)
    if time_s is None or (time_s == 0 and (not dates or dates[0].year <= ANONYMISED_YEAR)):
        return None
    return Clock(time_s, dates[0] if len(dates) == 1 else None)


READER = Reader("nsrr", lambda source: has_root(source, "PSGAnnotation"), _read, order=20)
