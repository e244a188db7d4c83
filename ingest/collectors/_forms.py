"""Gathers answers into forms: one instrument, filled in by one person on one occasion."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from hypnodb.ingest.records import Finding
from hypnodb.ingest.tables.clashes import described
from hypnodb.ingest.visits import bare_visit
from hypnodb.ingest.vocabulary import squeezed

# By the alphabet, "post" would come before "pre". Any other label lies in the middle.
_PHASES = {"screen": -2, "base": -1, "pre": -1, "before": -1, "post": 1, "after": 1, "end": 1, "follow": 2, "fu": 2}


@dataclass(frozen=True)
class Occasion:
    date: dt.date | None = None
    night: str | None = None
    night_number: int | None = None
    label: str | None = None
    visit: str | None = None

    def in_time(self) -> tuple[Any, ...]:
        labels = [squeezed(bare_visit(label or "")) for label in (self.visit or self.label, self.label)]
        phase = [next((rank for word, rank in _PHASES.items() if label.startswith(word)), 0) for label in labels]
        naturally = re.sub(r"\d+", lambda digits: digits[0].zfill(12), " ".join([*labels, self.night or ""]))
        return self.date or dt.date.min, self.night_number or 0, self != Occasion(), phase, naturally


@dataclass(frozen=True)
class Answer:
    """A cell under an item or a ready-made score. `value` is None if it is blank."""

    value: float | None
    file: str
    row: int
    heading: str


@dataclass
class Form:
    occasion: Occasion
    # By our name of the column.
    answers: dict[str, Answer] = field(default_factory=dict)

    def filled(self) -> dict[str, float]:
        return {column: answer.value for column, answer in self.answers.items() if answer.value is not None}

    def agrees_with(self, other: "Form") -> bool:
        own = self.filled()
        return all(own.get(column, value) == value for column, value in other.filled().items())

    def absorb(self, other: "Form") -> None:
        own = self.filled()
        self.answers |= {column: answer for column, answer in other.answers.items() if column not in own}


class Forms:
    """Rows of one occasion that agree are one form, such as the items in one file and the total in another."""

    def __init__(self) -> None:
        self._parts: dict[tuple[str, str], list[Form]] = defaultdict(list)
        self.findings: list[Finding] = []

    def add(self, subject: str, instrument: str, part: Form) -> None:
        if part.filled():
            self._parts[subject, instrument].append(part)

    def numbered(self) -> Iterator[tuple[str, int, Form]]:
        """Each person's forms of each instrument, counted from 1 in the order of time."""
        for (subject, instrument), parts in self._parts.items():
            forms: dict[Occasion, list[Form]] = defaultdict(list)
            for part in sorted(parts, key=lambda part: (part.occasion.in_time(), sorted(part.filled().items()))):
                rivals = forms[part.occasion]
                if same := next((form for form in rivals if form.agrees_with(part)), None):
                    same.absorb(part)
                    continue
                if rivals:
                    self.findings.append(_listed_twice(subject, instrument, rivals[0], part))
                rivals.append(part)
            for number, form in enumerate((form for rivals in forms.values() for form in rivals), 1):
                yield subject, number, form


def _listed_twice(subject: str, instrument: str, first: Form, second: Form) -> Finding:
    one, other = (next(iter(form.answers.values())) for form in (first, second))
    own = first.filled()
    clashes = {name: (own[name], value) for name, value in second.filled().items() if own.get(name, value) != value}
    message = (
        f"{other.file}, row {other.row}: {subject} has other {instrument.upper()} answers for the same occasion in "
        f"row {one.row} of {one.file}, which has {described(clashes, ())}. Both forms are kept, and neither counts "
        "for a night."
    )
    fix = "Remove one, or tell them apart in a column date, night or visit."
    return Finding.of("listed_twice", message, fix, other.file)
