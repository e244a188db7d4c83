"""Every correction, with what became of it."""

from collections.abc import Iterator

from msgspec import structs

from hypnodb.ingest.lake_tables import INTEGER, NUMBER, TEXT, LakeTable, Output
from hypnodb.ingest.study import Study

CORRECTIONS = LakeTable(
    "corrections",
    {
        **dict.fromkeys(("study", "correction_id", "action", "subject", "night", "subject_id", "night_id"), TEXT),
        **dict.fromkeys(("column", "value", "channel", "entry", "reason", "by", "date"), TEXT),
        **dict.fromkeys(("old_value", "source_value", "status", "problem", "file"), TEXT),
        **dict.fromkeys(("start_s", "stop_s"), NUMBER),
        "row": INTEGER,
    },
)


def collect(study: Study) -> Iterator[Output]:
    rows = []
    for entry in study.corrections.entries:
        start_s, stop_s = entry.span_s or (None, None)
        row = structs.asdict(entry.typed) | vars(entry) | {"study": study.name, "correction_id": entry.typed.id}
        row |= {"subject": entry.subject or entry.typed.subject, "night": entry.night or entry.typed.night}
        row |= {"subject_id": study.id_of(entry.subject), "night_id": study.id_of(entry.night)}
        row |= {"start_s": start_s, "stop_s": stop_s}
        rows.append({name: None if row[name] == "" else row[name] for name in CORRECTIONS.columns})
    yield CORRECTIONS, rows
