"""Stages, as runs of epochs, and scored events."""

from collections.abc import Iterator
from itertools import accumulate
from typing import Any

from hypnodb.ingest.lake_tables import FLAG, INTEGER, NUMBER, TEXT, LakeTable, Output
from hypnodb.ingest.staging import one_night
from hypnodb.ingest.study import Study

SCORINGS = LakeTable(
    "scorings",
    {
        "night_id": TEXT,
        "scorer": TEXT,
        "is_primary": FLAG,
        "file": TEXT,
        "first_onset_s": NUMBER,
        "epoch_s": NUMBER,
        "n_epochs": INTEGER,
        "is_automatic": FLAG,
        "is_start_found": FLAG,
        "is_end_found": FLAG,
        "measured_by": TEXT,
    },
)
STAGE_RUNS = LakeTable(
    "stage_runs",
    {
        "night_id": TEXT,
        "scorer": TEXT,
        "first_epoch": INTEGER,
        "n_epochs": INTEGER,
        "stage": TEXT,
        "stage_as_scored": TEXT,
    },
)
EVENTS = LakeTable(
    "events",
    {
        "night_id": TEXT,
        "kind": TEXT,
        "label_as_scored": TEXT,
        "onset_s": NUMBER,
        "duration_s": NUMBER,
        "channel": TEXT,
        "scorer": TEXT,
        "is_primary": FLAG,
        "file": TEXT,
        "depth_pct": NUMBER,
    },
)
# Lake tables are looked for in the collectors' own modules.
PROBABILITIES, STAGINGS = one_night.PROBABILITIES, one_night.STAGINGS
# Rows are written in pieces of this many nights, so that memory does not grow with the study.
_NIGHTS_AT_ONCE = 500


def collect(study: Study) -> Iterator[Output]:
    for first in range(0, len(study.nights), _NIGHTS_AT_ONCE):
        scorings: list[tuple[Any, ...]] = []
        events: list[tuple[Any, ...]] = []
        runs: dict[str, list[Any]] = {name: [] for name in STAGE_RUNS.columns}
        for night in study.nights[first : first + _NIGHTS_AT_ONCE]:
            night_id = study.id_of(night.name)
            for rank, scored in enumerate([*night.scorings, *night.device_scorings]):
                labels, counts = scored.scoring.labels, scored.scoring.counts
                grid = scored.first_onset_s, scored.scoring.epoch_s, sum(counts)
                origin = scored.is_automatic, *scored.found_ends, scored.measured_by
                scorings.append((night_id, scored.scorer, rank == 0, scored.file.name, *grid, *origin))
                runs["night_id"] += [night_id] * len(labels)
                runs["scorer"] += [scored.scorer] * len(labels)
                runs["first_epoch"] += accumulate(counts[:-1], initial=0)
                runs["n_epochs"] += counts
                runs["stage"] += scored.stages_of_runs
                runs["stage_as_scored"] += labels
            events += [
                (
                    night_id,
                    e.kind,
                    e.event.label,
                    e.event.onset_s,
                    e.event.duration_s,
                    e.event.channel,
                    e.scorer,
                    e.is_primary,
                    e.file,
                    e.event.depth_pct,
                )
                for e in night.events
            ]
        yield STAGE_RUNS, runs
        for table, rows in ((SCORINGS, scorings), (EVENTS, events)):
            if rows:
                yield table, dict(zip(table.columns, zip(*rows, strict=True), strict=True))
