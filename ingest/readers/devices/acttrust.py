"""The log of a Condor ActTrust: `KEY : value` lines, then a row per epoch. Its counts are the column PIM."""

import re

from hypnodb.ingest.readers.devices._activity import CountColumns, contents_of, text_columns
from hypnodb.ingest.readers.identity import Identity
from hypnodb.ingest.readers.records import FileContents, UnreadableFile
from hypnodb.ingest.readers.source import Reader, Source
from hypnodb.ingest.tables.cells import number_in

# What ActStudio writes where no birth date was entered.
_NO_BIRTH_DATE = "01/01/2000"


def _field(source: Source, key: str) -> str:
    found = re.search(rf"(?m)^{key} *:(.*)$", source.head_text)
    return found[1].strip() if found else ""


def _read(source: Source) -> FileContents:
    text = source.text()
    if not (headings := re.search(r"(?m)^DATE/TIME(.).*\n", text)):
        raise UnreadableFile("it has no table of epochs")
    table = CountColumns(headings[0], headings[1])
    if table.counts_heading != "pim":
        raise UnreadableFile('it has no column "PIM"', "Record in a mode that includes PIM.")
    columns = text_columns(text[headings.end() :], headings[1], max(table.at.values()) + 1)
    rows = table.epochs(columns, source.options.date_order or "dmy")
    contents = contents_of(rows, "acttrust", source.options, number_in(_field(source, "INTERVAL")))
    contents.unused = table.unused
    return contents


def _identity(source: Source) -> Identity:
    birth = _field(source, "SUBJECT_DATE_OF_BIRTH").replace(_NO_BIRTH_DATE, "")
    return Identity(_field(source, "SUBJECT_NAME"), birth, least_words=2)


READER = Reader(
    "acttrust", lambda source: "Condor Instruments" in source.head_text[:300], _read, order=12, read_identity=_identity
)
