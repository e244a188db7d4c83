"""A study's people: those of its nights and those of its subjects table, matched by id."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from hypnodb.ingest.ids import match_ids, near_miss
from hypnodb.ingest.nights.night import Night
from hypnodb.ingest.records import Finding
from hypnodb.ingest.tables.table import Table


@dataclass
class Subject:
    name: str
    # Of group, age, sex and bmi, what the subjects table gives. The nights' own values fill in for the rest.
    facts: dict[str, Any] = field(default_factory=dict)
    others: dict[str, Any] = field(default_factory=dict)
    is_listed: bool = False


def gather_subjects(nights: Sequence[Night], tables: Sequence[Table]) -> tuple[dict[str, Subject], list[Finding]]:
    _spell_alike(nights)
    subjects = {night.subject: Subject(night.subject) for night in nights}
    findings: list[Finding] = []
    for table in tables:
        rows = table.rows()
        names = [row["subject"] for row in rows if row["subject"]]
        matches = match_ids(names, subjects, one_to_one=True)
        findings += _near_misses(table, [n for n in names if n not in matches], set(subjects) - set(matches.values()))
        for row, others in zip(rows, table.others.to_dicts() or [{} for _ in rows], strict=True):
            number, name = row.pop("row"), row.pop("subject")
            if name is None:
                message = f"{table.file}, row {number}: the subject is empty, so the row is left out."
                findings.append(Finding("row_without_id", "warning", message, "Fill in the id.", table.file))
                continue
            subject = subjects.setdefault(name := matches.get(name, name), Subject(name))
            subject.is_listed = True
            for column in _fill(subject.facts, row) + _fill(subject.others, others):
                message = f"{table.file}, row {number}: {name} came before with another {column}, which is used."
                findings.append(Finding("listed_twice", "warning", message, "Keep one row per person.", table.file))
    return subjects, findings


def _spell_alike(nights: Sequence[Night]) -> None:
    """P01 and p01 in a nights table are one person."""
    spellings: dict[str, str] = {}
    for night in nights:
        night.subject = spellings.setdefault(night.subject.casefold(), night.subject)


def _fill(known: dict[str, Any], given: dict[str, Any]) -> list[str]:
    """Adds what is new; returns the columns that disagree."""
    return [name for name, value in given.items() if value is not None and known.setdefault(name, value) != value]


def _near_misses(table: Table, strangers: Sequence[str], unlisted: set[str]) -> list[Finding]:
    by_digits = defaultdict(list)
    for name in sorted(unlisted):
        by_digits["".join(filter(str.isdigit, name)).lstrip("0")].append(name)
    findings = []
    for name in strangers:
        if meant := near_miss(name, by_digits["".join(filter(str.isdigit, name)).lstrip("0")][:200]):
            message = f'{table.file} lists "{name}", who has no night. Is it "{meant}"? They are not joined.'
            findings.append(Finding("id_near_miss", "warning", message, "Spell the two alike.", table.file))
    return findings
