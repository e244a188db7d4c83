"""The words in which a report shows columns, terms, groups and conditions."""

import re
import tomllib
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

from duckdb import DuckDBPyConnection

from hypnodb.analyses.conditions import condition_in_words, opposite_of
from hypnodb.column_titles import Column, described_columns
from hypnodb.dbt_project.column_facts import in_sentence, shipped_catalogue, unit_in

__all__ = ["Labels", "in_sentence", "quoted"]

# Text in backticks is taken whole, and so stays. Nor is a name changed after a quote or an option, where
# the reader is meant to type the name.
_NAME = re.compile(r"""`[^`]*`|(?<![\w"'/.-])(?<!--by )(?<!--treatment )[a-z][a-z0-9]*(?:_[a-z0-9]+)+(?![\w/]|\.\w)""")


@cache
def _words() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name("labels.toml").read_text("utf-8"))


def quoted(group: object) -> str:
    """A group may be called n, or no."""
    return f"“{group}”"


class Labels:
    """Without a connection, only the names themselves are put into words."""

    def __init__(self, connection: DuckDBPyConnection | None = None) -> None:
        self._columns = described_columns(connection, "night_features") if connection else {}
        # Texts, such as a condition in SQL, and what a reader is shown in their place.
        self.phrases: dict[str, str] = {}
        self.groups: dict[str, str] = {}

    def define(self, name: str, title: str, unit: str | None = None, description: str | None = None) -> None:
        """For a measure or a column that an analysis makes itself."""
        self._columns[name] = Column(name, title, unit, description, definition=description)

    def column(self, name: str) -> Column:
        return self._measure(name) or Column.named(name)

    def _measure(self, name: str) -> Column | None:
        return self._columns.get(name) or _made_by_analysis(name)

    def of(self, name: str) -> str:
        """The title with the unit. The column of a result table may have one too."""
        return _words()["headings"].get(name) or self.column(name).label

    def measure(self, name: str) -> str:
        return self.column(name).label

    def listed(self, names: Iterable[str]) -> str:
        titles = [in_sentence(self.column(name).title) for name in names]
        return " and ".join(filter(None, [", ".join(titles[:-1]), *titles[-1:]]))

    def group(self, value: object) -> str:
        return self.groups.get(str(value)) or _words()["values"].get(str(value), str(value))

    def stage(self, stage: str) -> str:
        return _words()["stages"].get(stage, stage)

    def name_groups(self, by: str, levels: Iterable[str]) -> None:
        """true, false and bare numbers mean nothing without what they are the values of."""
        levels = list(levels)
        if set(levels) <= {"true", "false"}:
            words = self.condition(by)
            self.groups |= {"true": words, "false": opposite_of(words)}
        elif all(re.fullmatch(r"-?[\d.]+", level) for level in levels):
            self.groups |= {level: f"{self.condition(by)} {float(level):g}" for level in levels if level != "."}

    def term(self, text: str) -> str:
        """'sex (M − F) × age (per SD)' with titles for the names."""
        parts = []
        for part in text.split(" × "):
            name, _, rest = part.partition(" (")
            sides = rest[:-1].split(" − ")
            detail = " − ".join(quoted(self.group(side)) for side in sides) if len(sides) == 2 else rest[:-1]
            parts.append(f"{self.column(name).title} ({detail})" if rest else self.measure(name))
        return " × ".join(parts)

    def condition(self, sql: str) -> str:
        return condition_in_words(sql, lambda name: self.column(name) if name in self._columns else None)

    def say_in_words(self, condition: str) -> None:
        """Wherever a sentence quotes it. A bare name needs no entry."""
        if not condition.strip().isidentifier():
            self.phrases[condition] = f"the condition ({self.condition(condition)})"

    def text(self, text: str) -> str:
        """A sentence with words for the conditions and the names of features in it."""
        for phrase, words in self.phrases.items():
            text = text.replace(phrase, words)
        return _NAME.sub(lambda found: self._in_text(found[0]), text)

    def _in_text(self, name: str) -> str:
        return in_sentence(column.title) if (column := self._measure(name)) else name

    def definitions(self, names: Iterable[str]) -> dict[str, str]:
        """Of those measures that have one, by title. A family of measures has one entry."""
        found: dict[str, str] = {}
        for column in map(self.column, names):
            if column.term and column.definition:
                found[column.term] = column.definition
            elif column.definition:
                text = column.definition.removeprefix(f"{column.title}: ").replace("NULL", "Empty")
                text = _NAME.sub(
                    lambda name: in_sentence(self.column(name[0]).title), re.sub(r" \(\w+_\w+\)", "", text)
                )
                if text.rstrip(".") != column.title:
                    found[column.title] = text[:1].upper() + text[1:]
        return found


@cache
def _made_by_analysis(name: str) -> Column | None:
    if own := _words()["measures"].get(name):
        return Column(name, *own)
    if item := re.fullmatch(r"isi_(\d[abc]?)", name):
        return Column(name, f"ISI item {item[1]}")
    catalogue = shipped_catalogue()
    for model, namings in _words()["namings"].items():
        for naming in namings:
            if found := catalogue.slice_named(model, naming, name, _words()["words"]):
                entry = catalogue.column(model, found.column).glossary
                term, definition = (entry.term, entry.definition) if entry else (None, None)
                return Column(name, found.title, unit_in(found.column), term=term, definition=definition)
    return None
