"""An answer on a rating scale, with or without the words of its option."""

import re
from collections.abc import Callable, Mapping
from functools import partial

from hypnodb.ingest.tables.cells import BadCell, ColumnFacts, ColumnType, number_in, refuse_missing_code
from hypnodb.ingest.vocabulary import plain_words

# "2 Lätta", "0. never" and "(3) often" are answers; "2-3" and "1 or 2 times" are not.
_NUMBER_THEN_WORDS = re.compile(r"[(\[]?(\d{1,3})(?!\d)[)\].:=\s–-]*(?:(?!(?:or|to)\s+\d)[^\W\d].*)?", re.DOTALL)


def rating(words: Mapping[str, int] | None = None) -> ColumnType:
    """`words` are options that may stand without their number."""
    return ColumnType("Float64", partial(_rating_parser, words or {}))


def _rating_parser(words: Mapping[str, int], _: ColumnFacts) -> Callable[[str], float]:
    def parse(cell: str) -> float:
        refuse_missing_code(cell)
        if (number := number_in(cell)) is not None:
            return number
        if leading := _NUMBER_THEN_WORDS.fullmatch(cell):
            return float(leading[1])
        if plain_words(cell) in words:
            return float(words[plain_words(cell)])
        raise BadCell("is not one numbered answer", "Write its number, or give codes for it under [[tables]].")

    return parse
