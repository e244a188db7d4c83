"""Gives each category one spelling in all of a study's tables: "Control", "CONTROL" and "control." are one group."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from unicodedata import is_normalized, normalize

import polars as pl

from hypnodb.core.wording import some_of
from hypnodb.ingest.records import Finding
from hypnodb.ingest.tables.cells import LABEL
from hypnodb.ingest.tables.table import Table

# A column of the user's with more different values, or longer ones, holds ids or free text.
_MOST_CATEGORIES = 50
_LONGEST_CATEGORY = 60
# In a genotype, such as Aa or AAbb, the case is the meaning.
_GENOTYPE = re.compile(r"(([a-z])/?\2){1,3}")


def _key(label: str) -> str:
    key = " ".join(normalize("NFKC", label).casefold().rstrip(".。").split())
    return label if _GENOTYPE.fullmatch(key) else re.sub(r"(?<=[^\W\d_]{2})[-_ ](?=[^\W\d_]{2})", " ", key)


def spell_labels_alike(tables: Sequence[Table]) -> list[Finding]:
    """Changes the tables. The commonest spelling is kept."""
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for table in tables:
        for _, series in _label_columns(table):
            counts[series.name].update(series.drop_nulls())
    ours = {name for table in tables for name, column_type in table.kind.columns.items() if column_type is LABEL}
    changes = {name: _changes(labels) for name, labels in counts.items() if name in ours or _are_categories(labels)}
    findings = []
    for table in tables:
        for is_ours, series in list(_label_columns(table)):
            if not (found := changes.get(series.name)) or not (present := found.keys() & set(series)):
                continue
            if is_ours:
                table.frame = table.frame.with_columns(series.replace(found))
            else:
                table.others = table.others.with_columns(series.replace(found))
            heading = (table.headings if is_ours else table.other_headings)[series.name]
            read = some_of(f'"{label}" as "{spelt}"' for label, spelt in found.items() if label in present)
            message = f'{table.file}, "{heading}": read {read}.'
            fix = "Spell them alike. If they are different things, give them different words."
            findings.append(Finding.of("label_respelt", message, fix, table.file))
    return list(dict.fromkeys(findings))


def _label_columns(table: Table) -> Iterator[tuple[bool, pl.Series]]:
    """With whether each is a column of ours."""
    yield from ((True, table.frame[name]) for name in table.headings if _is_label(table, name))
    yield from ((False, one) for one in table.others if one.dtype == pl.String and one.name not in table.private)


def _is_label(table: Table, name: str) -> bool:
    return table.kind.columns.get(name) is LABEL and name not in table.private


def _are_categories(labels: Counter[str]) -> bool:
    if any(len(label) > _LONGEST_CATEGORY for label in labels):
        return False
    return len(set(map(_key, labels))) <= max(_MOST_CATEGORIES, labels.total() / 4)


def _changes(labels: Counter[str]) -> dict[str, str]:
    spellings: dict[str, str] = {}
    for label in sorted(labels, key=lambda one: (-labels[one], not is_normalized("NFKC", one), one.endswith("."))):
        spellings.setdefault(_key(label), label)
    return {label: spellings[_key(label)] for label in labels if spellings[_key(label)] != label}
