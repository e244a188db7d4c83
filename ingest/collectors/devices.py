"""Days and naps of wrist devices and trackers, and the totals of nights."""

from collections.abc import Iterator
from math import isnan

from msgspec import structs

from hypnodb.ingest.clocks import moment_at
from hypnodb.ingest.devices import days
from hypnodb.ingest.lake_tables import DATE, INTEGER, NUMBER, TEXT, TIMESTAMP, LakeTable, Output
from hypnodb.ingest.study import Study
from hypnodb.ingest.tables.kinds.summaries import TOTALS
from hypnodb.udfs.actigraphy.rhythms import ActivityRhythm

# Lake tables are looked for in the collectors' own modules.
EPOCHS = days.EPOCHS
DAYS = LakeTable(
    "activity_days",
    {"subject_id": TEXT, "study": TEXT, "file": TEXT, "date": DATE}
    | dict.fromkeys(("recorded_min", "worn_min", "sleep_min", "counts_per_min"), NUMBER),
)
RHYTHMS = LakeTable(
    "activity_rhythms",
    {"subject_id": TEXT, "measured_by": TEXT} | dict.fromkeys(("regularity_index", *ActivityRhythm._fields), NUMBER),
)
NAPS = LakeTable(
    "naps",
    dict.fromkeys(("subject_id", "study", "measured_by", "file", "source"), TEXT)
    | {"started_at": TIMESTAMP, "duration_min": NUMBER, "sleep_min": NUMBER},
)
DEVICE_FILES = LakeTable("device_files", dict.fromkeys(("subject_id", "study", "file", "measured_by"), TEXT))
SUMMARIES = LakeTable(
    "summaries",
    {"night_id": TEXT, "scorer": TEXT, "file": TEXT, "row": INTEGER}
    | dict.fromkeys((*TOTALS, "sleep_onset_s", "final_wake_s"), NUMBER),
)


def collect(study: Study) -> Iterator[Output]:
    rows: dict[LakeTable, list[dict[str, object]]] = {DAYS: [], RHYTHMS: [], NAPS: [], DEVICE_FILES: []}
    for subject, wear in study.wear.items():
        whose, measured = {"subject_id": study.id_of(subject), "study": study.name}, study.days[subject]
        yield from measured.findings
        rows[DAYS] += [whose | structs.asdict(day) for day in measured.days]
        rows[RHYTHMS] += [
            {**whose, "measured_by": kind, **{name: value for name, value in values.items() if not isnan(value)}}
            for kind, values in measured.rhythms.items()
        ]
        rows[NAPS] += [
            {
                **whose,
                "measured_by": nap.record.measured_by,
                "file": nap.record.file.name,
                "source": "device" if nap.source == "device" or nap.record in wear.logs else "tudor_locke",
                "started_at": moment_at(nap.wall_s),
                "duration_min": nap.duration_s / 60,
                "sleep_min": nap.sleep_s / 60,
            }
            for nap in wear.naps
        ]
        files = {record.file.name: record.measured_by for record in (*wear.counts, *wear.logs)}
        rows[DEVICE_FILES] += [{**whose, "file": file, "measured_by": kind} for file, kind in files.items()]
    yield from rows.items()
    yield (
        SUMMARIES,
        [
            one.values
            | {"night_id": study.id_of(one.night.name), "scorer": one.scorer, "file": one.file.name, "row": one.row}
            for one in study.totals
        ],
    )
