from hypnodb.ingest.tables.cells import ID
from hypnodb.ingest.tables.people import PERSON_COLUMNS
from hypnodb.ingest.tables.table import TableKind

KIND = TableKind(
    "subjects",
    {"subject": ID, **PERSON_COLUMNS},
    keys=("subject",),
    file_words=r"\b(subjects|participants|patients|people|demographics?)\b|^(subject|participant)( (info|list))?$",
    is_shown_by=lambda found: bool(found & set(PERSON_COLUMNS)),
    order=90,
)
