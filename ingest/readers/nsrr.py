"""The XML of the National Sleep Research Resource: stages are events too, one per run."""

from hypnodb.ingest.epoch_grid import scoring_from_spans
from hypnodb.ingest.readers._stage_labels import COMPUMEDICS_CODES
from hypnodb.ingest.readers._xml import has_root, parse_xml, seconds_in, text_in, timed
from hypnodb.ingest.records import Event, FileContents, UnreadableFile
from hypnodb.ingest.source import Reader, Source
from hypnodb.ingest.vocabulary import stage_named


def _read(source: Source) -> FileContents:
    root = parse_xml(source)
    contents, stages = FileContents(), []
    for element, onset_s in timed(root, "ScoredEvent"):
        concept, channel = text_in(element, "EventConcept"), text_in(element, "SignalLocation")
        event = Event(concept, onset_s, seconds_in(element, "Duration"), channel or None)
        if text_in(element, "EventType").casefold().startswith("stages"):
            stages.append(event)
        elif concept != "Recording Start Time":
            contents.events.append(event)
    if stages:
        stated_s = seconds_in(root, "EpochLength") or 0
        scoring, contents.findings = scoring_from_spans(stages, stated_s if stated_s >= 1 else source.options.epoch_s)
        for label in {stage.label for stage in stages}:
            words, _, code = label.partition("|")
            scoring.legend[label] = stage_named(words) or COMPUMEDICS_CODES.get(code, words)
        contents.scorings = [scoring]
    elif not contents.events:
        raise UnreadableFile("it holds neither stages nor events")
    return contents


READER = Reader("nsrr", lambda source: has_root(source, "PSGAnnotation"), _read, order=20)
