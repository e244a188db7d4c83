"""Which spans of each channel are scored as artifacts, or excluded by a correction."""

import re
from collections.abc import Iterator

from hypnodb.core.wording import some_of
from hypnodb.ingest.nights.night import Night
from hypnodb.ingest.records import Finding
from hypnodb.ingest.signals.marks import Mark, channels_named, spans_by_channel
from hypnodb.ingest.vocabulary import plain_words

# Such an artifact is of the kind `other`, since it says nothing of the EEG.
_OF_OXIMETER = re.compile(r"(spo2|sao2|oximet\w+) arti?e?fa[ck]t")


def mark_artifacts(night: Night) -> Iterator[Finding]:
    """Sets the night's `marked_spans`, once its events and channels are known."""
    if not night.recording and not night.attachments:
        return
    scored = [one for one in night.events if one.kind == "artifact" and one.is_primary]
    marks = [Mark(e.onset_s, e.onset_s + (e.duration_s or 0), e.channel) for e in (one.event for one in scored)]
    marks += [
        Mark(one.event.onset_s, one.event.onset_s + (one.event.duration_s or 0), "oximetry")
        for one in night.events
        if one.kind == "other" and one.is_primary and _OF_OXIMETER.search(plain_words(one.event.label))
    ]
    night.marked_spans = spans_by_channel([*marks, *night.excluded_spans], night.channels)
    for text, file in {one.event.channel: one.file for one in scored if night.recording}.items():
        if not channels_named(text, night.channels):
            message = (
                f'{file}: artifacts are marked on "{text}", which the recording lacks, so they hold for no channel.'
            )
            fix = f"Name one of its channels ({some_of((c.name for c in night.channels), 12)}), or none for all."
            yield Finding.of("artifact_channel_unknown", message, fix, file, night.name)
