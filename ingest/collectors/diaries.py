"""Diary entries, with their ids matched to the study's nights and people."""

from collections.abc import Iterator

from hypnodb.ingest.collectors._other_columns import with_other_columns
from hypnodb.ingest.ids import match_ids
from hypnodb.ingest.lake_tables import DATE, INTEGER, NUMBER, TEXT, LakeTable
from hypnodb.ingest.signals.step import Output
from hypnodb.ingest.study import Study

DIARIES = LakeTable(
    "diaries",
    {
        "study": TEXT,
        "file": TEXT,
        "row": INTEGER,
        "subject_id": TEXT,
        "night_id": TEXT,
        "date": DATE,
        "n_awakenings": INTEGER,
        **dict.fromkeys(
            ("sol_min", "waso_min", "tst_min", "lights_off", "final_wake", "out_of_bed", "quality"), NUMBER
        ),
    },
    has_other_columns=True,
)


def collect(study: Study) -> Iterator[Output]:
    rows, others = [], []
    for table in study.tables_of("diaries"):
        nights = match_ids(table.frame["night"].drop_nulls(), [night.name for night in study.nights])
        subjects = match_ids(table.frame["subject"].drop_nulls(), study.subjects)
        rows += [
            row
            | {
                "study": study.name,
                "file": table.file,
                "night_id": study.id_of(nights.get(row["night"])),
                "subject_id": study.id_of(subjects.get(row["subject"], row["subject"])),
            }
            for row in table.rows()
        ]
        others += table.others.to_dicts() or [{}] * table.frame.height
    yield DIARIES, with_other_columns(DIARIES, rows, others)
