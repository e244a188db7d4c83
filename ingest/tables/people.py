"""The columns that describe a person, in a table of subjects or of nights."""

import re
from collections.abc import Callable

from hypnodb.ingest.tables.cells import (
    LABEL,
    NUMBER,
    AmbiguousColumn,
    BadCell,
    ColumnFacts,
    ColumnType,
    number_in,
)
from hypnodb.ingest.vocabulary import squeezed, vocabulary


def _sex_parser(facts: ColumnFacts) -> Callable[[str], str]:
    known = {row["label"]: row["sex"] for row in vocabulary("sex_labels")}
    # A heading such as "Sex (1 = male, 2 = female)" states the coding.
    for left, right in re.findall(r"(\w+)\s*[=:]\s*(\w+)", facts.heading):
        code, word = (left, right) if left.isdigit() else (right, left)
        if code.isdigit() and squeezed(word) in known:
            known[code] = known[squeezed(word)]
    if facts.cells and all(number_in(cell) is not None for cell in facts.cells) and not set(facts.cells) <= set(known):
        raise AmbiguousColumn(
            "codes sex as numbers, and studies differ in which is which",
            'Write F and M, or set codes.sex = { 1 = "F", 2 = "M" } (or the reverse) for this file under [[tables]].',
        )

    def parse(cell: str) -> str:
        if (sex := known.get(squeezed(cell))) is None:
            raise BadCell("is not read as female or male", "Write F or M; keep other answers in a further column.")
        return sex

    return parse


PERSON_COLUMNS = {"group": LABEL, "age": NUMBER, "sex": ColumnType("String", _sex_parser), "bmi": NUMBER}
