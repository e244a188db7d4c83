"""Nights and their people."""

from collections.abc import Iterator
from typing import Any

from hypnodb.ingest.clocks import as_datetime
from hypnodb.ingest.collectors._other_columns import with_other_columns
from hypnodb.ingest.lake_tables import DATE, FLAG, INTEGER, NUMBER, TEXT, TIMESTAMP, LakeTable, Output
from hypnodb.ingest.nights.night import Night
from hypnodb.ingest.study import Study

_PERSON = {"group": TEXT, "age": NUMBER, "sex": TEXT, "bmi": NUMBER}

SUBJECTS = LakeTable(
    "subjects",
    {"subject_id": TEXT, "study": TEXT, "subject": TEXT, "is_listed": FLAG, **_PERSON, "is_excluded": FLAG},
    has_other_columns=True,
)
NIGHTS = LakeTable(
    "nights",
    {
        "night_id": TEXT,
        "study": TEXT,
        "night": TEXT,
        "subject_id": TEXT,
        "night_number": INTEGER,
        "condition": TEXT,
        "place": TEXT,
        "date": DATE,
        "started_at": TIMESTAMP,
        "start_clock_s": NUMBER,
        "listed_lights_off_s": NUMBER,
        "listed_lights_on_s": NUMBER,
        "rest_start_s": NUMBER,
        "rest_end_s": NUMBER,
        "rest_source": TEXT,
        "recording_file": TEXT,
        **_PERSON,
        "is_excluded": FLAG,
    },
    has_other_columns=True,
)


def collect(study: Study) -> Iterator[Output]:
    people = study.subjects.values()
    rows = [
        {
            "subject_id": study.id_of(one.name),
            "study": study.name,
            "subject": one.name,
            "is_listed": one.is_listed,
            "is_excluded": one.is_excluded,
        }
        | one.facts
        for one in people
    ]
    yield SUBJECTS, with_other_columns(SUBJECTS, rows, [one.others for one in people])
    rows = [_night_row(study, night) for night in study.nights]
    yield NIGHTS, with_other_columns(NIGHTS, rows, [night.others for night in study.nights])


def _night_row(study: Study, night: Night) -> dict[str, Any]:
    return night.facts | {
        "night_id": study.id_of(night.name),
        "study": study.name,
        "night": night.name,
        "subject_id": study.id_of(night.subject),
        "started_at": as_datetime(night.start) if night.start and night.start.date else None,
        "start_clock_s": night.start.time_s if night.start else None,
        "listed_lights_off_s": night.lights_off_s,
        "listed_lights_on_s": night.lights_on_s,
        "rest_start_s": night.rest_s[0],
        "rest_end_s": night.rest_s[1],
        "rest_source": night.rest_source,
        "is_excluded": night.is_excluded,
        "recording_file": night.recording_file.name if night.recording_file else None,
    }
