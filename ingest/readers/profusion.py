"""Compumedics Profusion's XML: a code per epoch from time 0, and scored events."""

from hypnodb.ingest.epoch_grid import scoring_from_labels
from hypnodb.ingest.readers._stage_labels import COMPUMEDICS_CODES, tidy_label
from hypnodb.ingest.readers._xml import has_root, parse_xml, seconds_in, text_in, timed
from hypnodb.ingest.records import Event, FileContents, UnreadableFile
from hypnodb.ingest.source import Reader, Source


def _read(source: Source) -> FileContents:
    root = parse_xml(source)
    events = [
        Event(text_in(event, "Name"), onset_s, seconds_in(event, "Duration"), text_in(event, "Input") or None)
        for event, onset_s in timed(root, "ScoredEvent")
    ]
    labels = [tidy_label(stage.text or "") or None for stage in root.iterfind(".//SleepStages/SleepStage")]
    if not labels and not events:
        raise UnreadableFile("it holds neither stages nor events")
    contents = FileContents(events=events)
    if labels:
        stated_s = seconds_in(root, "EpochLength")
        if stated_s is not None and stated_s < 1:
            raise UnreadableFile(f"its EpochLength is {stated_s:g} s")
        contents.scorings = [scoring_from_labels(labels, stated_s or source.options.epoch_s)]
        contents.scorings[0].legend = COMPUMEDICS_CODES
    return contents


READER = Reader("profusion", lambda source: has_root(source, "CMPStudyConfig"), _read, order=20)
