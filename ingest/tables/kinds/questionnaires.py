"""Questionnaires: a row per person or occasion, a column per item or ready-made score."""

from hypnodb.ingest.tables.cells import ID
from hypnodb.ingest.tables.instruments import field_columns, fields, instruments
from hypnodb.ingest.tables.kinds import nights
from hypnodb.ingest.tables.table import TableKind
from hypnodb.ingest.tables.times import DATE

KIND = TableKind(
    "questionnaires",
    {
        "subject": ID,
        "night": ID,
        "date": DATE,
        "occasion": ID,
        "night_number": nights.KIND.columns["night_number"],
    },
    keys=("subject", "night"),
    file_words=rf"questionnaire|fragebo|vragenlijst|^({'|'.join(instruments())})( (items|scores|data))?$",
    is_shown_by=lambda found: not found.isdisjoint(fields()),
    # Last, so that a table of subjects or nights with a score in it stays one. Its scores are read too.
    order=95,
    stands_alone=True,
    columns_in=field_columns,
)
