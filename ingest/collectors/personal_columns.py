"""Which of the tables' columns identify people, or were left out. Their cells are never written here."""

from collections.abc import Iterator

from hypnodb.core.wording import did_you_mean
from hypnodb.ingest.lake_tables import FLAG, TEXT, LakeTable, Output
from hypnodb.ingest.records import Finding
from hypnodb.ingest.study import Study

PERSONAL_COLUMNS = LakeTable(
    "personal_columns",
    {**dict.fromkeys(("study", "file", "table_name", "column_name", "heading", "holds"), TEXT), "is_left_out": FLAG},
)


def collect(study: Study) -> Iterator[Output]:
    found = dict.fromkeys(
        (study.name, table.file, table.kind.name, column.name, column.heading, column.kind, column.is_left_out)
        for table in study.tables
        for column in table.personal
    )
    yield PERSONAL_COLUMNS, [dict(zip(PERSONAL_COLUMNS.columns, row, strict=True)) for row in found]
    entries = study.settings.privacy.leave_out
    used = {entry for table in study.tables for column in table.personal for entry in column.named_by}
    for entry in entries if isinstance(entries, list) else []:
        if entry not in used:
            headings = {heading for table in study.tables for heading in table.other_headings.values()}
            message = f'[privacy] leave_out names "{entry}", but no table that is read has such a column.'
            fix = f"Mend the setting. {did_you_mean(entry, headings)}" if headings else "Mend the setting."
            yield Finding.of("column_not_found", message, fix)
