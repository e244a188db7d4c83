"""Which of our columns a heading means."""

import re
from collections.abc import Mapping, Sequence
from functools import cache

from hypnodb.ingest.tables.cells import ColumnType
from hypnodb.ingest.vocabulary import plain_words, squeezed, vocabulary

TIME_UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), "s"),
    **dict.fromkeys(("min", "mins", "minute", "minutes", "minuten"), "min"),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours", "std", "stunden", "heures", "uur"), "h"),
}
# In "min per 24 h" the hours are the period, not the unit.
_WHOLE_DAY = re.compile(r"\b24 \w+")
_ASIDE = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")


@cache
def _synonyms() -> dict[str, list[str]]:
    synonyms: dict[str, list[str]] = {}
    for row in vocabulary("column_synonyms"):
        synonyms.setdefault(row["column_name"], []).append(squeezed(row["synonym"].replace("?", "")))
    return synonyms


def unit_in(heading: str) -> str | None:
    """The unit of time that a heading names: "s", "min" or "h"."""
    if ":" in heading and re.search(r"(?i)h:m|m:s", heading):
        return None
    words = _WHOLE_DAY.sub("", plain_words(heading)).split()
    return next((TIME_UNITS[word] for word in reversed(words) if word in TIME_UNITS), None)


def _forms(heading: str, takes_unit: bool) -> list[str]:
    """The heading whole, then without what stands in brackets, then without its unit."""
    heading = heading.replace("?", "")
    bare = _ASIDE.sub(" ", heading)
    if not takes_unit:
        return [squeezed(heading)] if unit_in(heading) else [squeezed(heading), squeezed(bare)]
    words = [word for word in plain_words(bare).split() if word not in (*TIME_UNITS, "in", "of")]
    return [squeezed(heading), squeezed(bare), "".join(words)]


def match_headings(headings: Sequence[str], columns: Mapping[str, ColumnType]) -> dict[str, list[int]]:
    """For each of our columns that is there, the headings that could be it, the likeliest first."""
    matches: dict[str, list[int]] = {}
    for name, column_type in columns.items():
        synonyms = [squeezed(name), *_synonyms().get(name, [])]
        ranked = sorted(
            (min(ranks), index)
            for index, heading in enumerate(headings)
            if (ranks := [synonyms.index(f) for f in _forms(heading, column_type.takes_unit) if f in synonyms])
        )
        if free := [index for _, index in ranked if all(index != other[0] for other in matches.values())]:
            matches[name] = free
    return matches


def column_name(heading: str, position: int) -> str:
    """A name that needs no quotes in SQL, for a column that we do not know."""
    words = plain_words(heading.replace("%", " pct ")).replace("?", " ").split()
    name = "_".join(words)[:60].rstrip("_") or f"column_{position + 1}"
    return f"_{name}" if name[0].isdigit() else name
