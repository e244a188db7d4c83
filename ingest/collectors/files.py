"""Where the data came from."""

from collections.abc import Iterator

import pyarrow as pa

from hypnodb.core.findings import FINDING_COLUMNS
from hypnodb.ingest.corrections.reading import holds_corrections
from hypnodb.ingest.file_reading import ReadFile
from hypnodb.ingest.lake_tables import TEXT, LakeTable, Output
from hypnodb.ingest.study import Study

SOURCE_FILES = LakeTable(
    "source_files",
    {
        "study": TEXT,
        "file": TEXT,
        "night_id": TEXT,
        "holds": TEXT,
        "reader": TEXT,
        "status": TEXT,
        "size_bytes": pa.int64(),
        "sha256": TEXT,
    },
)
# Written last, once every collector has had its say.
FINDINGS = LakeTable("findings", dict.fromkeys(FINDING_COLUMNS, TEXT))


def holds(study: Study, file: ReadFile) -> str | None:
    contents = file.contents
    held = [contents, *(part.contents for part in contents.parts)]
    parts = [table.kind.name for table in study.tables if table.file == file.name] if file.reader == "table" else []
    parts += ["corrections"] * (file.reader == "table" and holds_corrections(file.name))
    parts += [
        name
        for name, has in (
            ("recording", contents.recording),
            ("scoring", any(one.scorings for one in held)),
            ("activity", contents.activities),
            ("sleep logs", contents.sleep_logs),
            ("events", any(one.events for one in held)),
        )
        if has
    ]
    return ", ".join(dict.fromkeys([*parts, *filter(None, [contents.attachment])])) or None


def collect(study: Study) -> Iterator[Output]:
    night_of = study.night_of_files()

    def status(file: ReadFile) -> str:
        if file.is_unreadable or file.reader is None:
            return "unreadable" if file.is_unreadable else "unrecognised"
        return "read" if file.reader == "table" or file.name in night_of else "not_used"

    rows = [
        {
            "study": study.name,
            "file": file.name,
            "night_id": study.id_of(night_of.get(file.name)),
            "holds": holds(study, file),
            "reader": file.reader,
            "status": status(file),
            "size_bytes": file.size,
            "sha256": file.sha256,
        }
        for file in study.files
    ]
    yield SOURCE_FILES, rows
