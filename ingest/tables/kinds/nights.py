import re
from collections.abc import Callable
from dataclasses import replace

from hypnodb.ingest.tables.cells import COUNT, ID, LABEL, NUMBER, TEXT, ColumnFacts, ColumnType
from hypnodb.ingest.tables.people import PERSON_COLUMNS
from hypnodb.ingest.tables.table import TableKind
from hypnodb.ingest.tables.times import CLOCK, DATE, timestamp
from hypnodb.ingest.tables.units import SECONDS


def _night_number_parser(facts: ColumnFacts) -> Callable[[str], int]:
    parse = COUNT.parser_for(facts)
    return lambda cell: parse(re.sub(r"(?i)^(night|visit|ses|session|n|v)[-_ ]?(?=\d)", "", cell))


_SECONDS = replace(NUMBER, quantity=SECONDS)

KIND = TableKind(
    "nights",
    {
        "night": ID,
        "subject": ID,
        "night_number": ColumnType("Int32", _night_number_parser),
        "visit": LABEL,
        "condition": LABEL,
        "place": LABEL,
        "date": DATE,
        "timestamp": timestamp(day_starts_h=6),
        "lights_off_s": _SECONDS,
        "lights_on_s": _SECONDS,
        "scoring_shift_s": _SECONDS,
        "lights_off": CLOCK,
        "lights_on": CLOCK,
        "recording": TEXT,
        "scoring": TEXT,
        **PERSON_COLUMNS,
    },
    keys=("night", "subject", "recording", "scoring"),
    file_words=r"\bnights\b|^(recordings|visits)$",
    is_shown_by=lambda found: "night" in found and bool(found & {"subject", "lights_off", "condition", "recording"}),
    order=80,
)
