"""Channels, and the parts of each recording between its gaps."""

from collections.abc import Iterator

from hypnodb.ingest.lake_tables import FLAG, NUMBER, TEXT, LakeTable, Output
from hypnodb.ingest.measures.samples import is_stored
from hypnodb.ingest.nights.night import Night
from hypnodb.ingest.signals.channels import Channel
from hypnodb.ingest.study import Study

CHANNELS = LakeTable(
    "channels",
    {
        "night_id": TEXT,
        "channel": TEXT,
        "label_as_recorded": TEXT,
        "kind": TEXT,
        "role": TEXT,
        "rate_hz": NUMBER,
        "unit": TEXT,
        "unit_as_recorded": TEXT,
        "is_derived": FLAG,
        "is_stored": FLAG,
        "problem": TEXT,
        "low_pass_hz": NUMBER,
    },
)
SEGMENTS = LakeTable("recording_segments", {"night_id": TEXT, "onset_s": NUMBER, "duration_s": NUMBER})


def collect(study: Study) -> Iterator[Output]:
    channels, segments = [], []
    for night in study.nights:
        night_id = study.id_of(night.name)
        channels += [
            vars(channel)
            | {
                "night_id": night_id,
                "channel": channel.name,
                "is_derived": len(channel.leads) > 1,
                "is_stored": is_stored(channel, study.settings),
                "low_pass_hz": _low_pass_hz(channel, night),
            }
            for channel in night.channels
        ]
        for segment in night.recording.segments if night.recording else []:
            segments.append({"night_id": night_id, "onset_s": segment.onset_s, "duration_s": segment.duration_s})
    yield CHANNELS, channels
    yield SEGMENTS, segments


def _low_pass_hz(channel: Channel, night: Night) -> float | None:
    signals = night.recording.signals if night.recording else []
    return min(filter(None, (signals[lead.signal].low_pass_hz for lead in channel.leads)), default=None)
