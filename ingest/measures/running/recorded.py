"""The part of a night's files that a measure declared: enough to key its result, and to open it in a worker."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hypnodb.core.code_versions import code_version
from hypnodb.core.fingerprints import fingerprint
from hypnodb.core.settings import Settings
from hypnodb.ingest.measures.declaration import Measure
from hypnodb.ingest.measures.running.night_signals import WHOLE_NIGHT, Grid, Spans
from hypnodb.ingest.readers.epoch_grid import USUAL_EPOCH_S
from hypnodb.ingest.readers.records import Segment, UnreadableFile
from hypnodb.ingest.readers.running import ReadFile, readers
from hypnodb.ingest.readers.source import Stamp, stamp_of
from hypnodb.ingest.study.nights.channels import Channel
from hypnodb.ingest.study.nights.night import Night
from hypnodb.ingest.study.nights.recording_parts import open_recording


@dataclass(frozen=True)
class Recorded:
    root: Path
    file: str
    stamp: Stamp
    file_key: str
    # None for a night that has attachments alone.
    reader: str | None
    segments: list[Segment]
    channels: list[Channel]
    grid: Grid
    stage_runs: list[tuple[str, int]] | None
    # By kind: the file's name, and a hash of it.
    attachments: dict[str, tuple[str, str]]
    marks: dict[str, Spans]

    @property
    def content_key(self) -> str:
        """Keep it stable: the stored values of a plug-in that is no longer there are found by it."""
        attached = list(self.attachments.values())
        key = fingerprint(self.file_key, attached, self.segments, self.channels, self.grid, self.stage_runs)
        return fingerprint(key, self.marks) if self.marks else key

    @property
    def reader_version(self) -> str | None:
        return self.reader and f"{readers()[self.reader].samples_version} {code_version(open_recording)}"

    def refuse_changed(self) -> None:
        if stamp_of(self.root / self.file) != self.stamp:
            raise UnreadableFile("it changed during the build", "Build again once it is whole.")

    def opened(self) -> dict[str, Any]:
        """As fields of `NightInputs`."""
        self.refuse_changed()
        runs, open_samples = self.stage_runs, readers()[self.reader].open_samples if self.reader else None
        return {
            "channels": self.channels,
            "segments": self.segments,
            "grid": self.grid,
            "stages": np.repeat([stage for stage, _ in runs], [count for _, count in runs]) if runs else None,
            "attachments": {kind: self.root / name for kind, (name, _) in self.attachments.items()},
            "marks": self.marks,
        } | ({"stored": open_recording(self.root, self.file, self.segments, open_samples)} if open_samples else {})


def main_file(night: Night) -> ReadFile:
    return night.recording_file or next(iter(night.attachments.values()))


def recorded_for(measure: Measure, root: Path, night: Night, settings: Settings) -> Recorded | None:
    """None if the night has none of the measure's channels and attachments."""
    channels = [channel for channel in night.channels if measure.uses_channel(channel, settings)]
    attachments = {kind: file for kind, file in night.attachments.items() if kind in measure.uses_attachments}
    if not channels and not attachments:
        return None
    grid, stage_runs = Grid(0.0, USUAL_EPOCH_S), None
    if measure.uses_grid and night.scorings:
        primary = night.scorings[0]
        grid = Grid(primary.first_onset_s, primary.scoring.epoch_s)
        if measure.uses_stages:
            stage_runs = list(zip(primary.stages_of_runs, primary.scoring.counts, strict=True))
    elif measure.uses_grid and settings.scoring.epoch_s:
        grid = Grid(0.0, settings.scoring.epoch_s)
    file = main_file(night)
    marked = {WHOLE_NIGHT, *(channel.name for channel in channels)} if measure.uses_marks else ()
    return Recorded(
        root,
        file.name,
        file.stamp,
        file.content_key,
        file.reader if night.recording else None,
        night.recording.segments if night.recording else [],
        channels,
        grid,
        stage_runs,
        {kind: (one.name, one.content_key) for kind, one in attachments.items()},
        {name: spans for name, spans in night.marked_spans.items() if name in marked},
    )
