"""Keeps the files and rows of people who were erased from being read again."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import polars as pl

from hypnodb.core.wording import counted
from hypnodb.ingest.ids import loosest_spelling
from hypnodb.ingest.readers.records import Finding
from hypnodb.ingest.study.corrections.saved import Erasure
from hypnodb.ingest.study.nights.listed import listed_nights, rows_by_night
from hypnodb.ingest.tables.table import Table

if TYPE_CHECKING:
    from hypnodb.ingest.study.recognising import Study


def erasure_of(
    salt: str, subject: str, nights: Collection[str], files: Iterable[tuple[str, str | None]], others: Collection[str]
) -> Erasure:
    """`files` are paths with their hashes. An id counts in any spelling, unless one of the `others` is spelt so."""
    blank, taken = Erasure(salt), set(map(loosest_spelling, others))
    facts: list[tuple[str, str | None]] = []
    for kind, names in (("subject", [subject]), ("night", nights)):
        facts += [(kind, name) for name in names]
        facts += [(f"{kind} in any spelling", key) for key in map(loosest_spelling, names) if key not in taken]
    facts += [fact for path, sha256 in files for fact in (("path", path), ("content", sha256))]
    return Erasure(salt, frozenset(blank.hashed(kind, text) for kind, text in facts if text))


def mention_of(names: Iterable[str]) -> str | None:
    """A pattern for text that names one of these. A short number or word is passed over: any sentence has those."""
    telling = sorted({name for name in names if not re.fullmatch(r"\d{0,3}|\D{0,2}", name)}, key=lambda n: (-len(n), n))
    return rf"(?i)(^|[^0-9a-z])({'|'.join(map(re.escape, telling))})($|[^0-9a-z])" if telling else None


@dataclass
class Erased:
    erasures: list[Erasure]
    # What was met of them in this reading. None of it is stored.
    names: set[str] = field(default_factory=set)
    files: set[str] = field(default_factory=set)
    rows: list[Table] = field(default_factory=list)
    findings: set[Finding] = field(default_factory=set)

    def _is(self, kind: str, name: str | None) -> bool:
        if name and any(
            one.has(kind, name) or one.has(f"{kind} in any spelling", loosest_spelling(name)) for one in self.erasures
        ):
            self.names.add(name)
            return True
        return False

    def _owns(self, subject: str | None, night: str | None) -> bool:
        """A short number beside a subject counts that person's nights, and a column of nights may hold people."""
        return self._is("subject", subject) or (
            not subject and (self._is("night", night) or self._is("subject", night))
        )

    def has_subject(self, name: str) -> bool:
        return self._is("subject", name)

    def has_path(self, path: str) -> bool:
        self.files.update(path for one in self.erasures if one.has("path", path))
        return path in self.files

    def remove_rows(self, study: "Study") -> None:
        """And the files that were only renamed. Before the nights are paired."""
        if not self.erasures:
            return
        self.files |= {file.name for file in study.files for one in self.erasures if one.has("content", file.sha256)}
        study.files[:] = [file for file in study.files if file.name not in self.files]
        for table in study.tables:
            is_theirs = pl.Series(
                [self._owns(row["subject"], row.get("night")) for row in table.rows()], dtype=pl.Boolean
            )
            if is_theirs.any():
                numbers = set(table.frame["row"].filter(is_theirs))
                self.findings |= {finding for (number, _), finding in table.bad_cells.items() if number in numbers}
                if table.kind.name == "nights":
                    self.rows.append(replace(table, frame=table.frame.filter(is_theirs), others=pl.DataFrame()))
                table.frame = table.frame.filter(~is_theirs)
                table.others = table.others.filter(~is_theirs) if table.others.width else table.others
        ledger, prefix = study.corrections, f"{study.name}/"
        theirs = [
            e for e in ledger.entries if self._owns(*(n.removeprefix(prefix) for n in (e.typed.subject, e.typed.night)))
        ]
        ledger.entries = [entry for entry in ledger.entries if entry not in theirs]
        self.findings |= {entry.finding for entry in theirs if entry.finding}
        ledger.findings = [one for one in ledger.findings if one not in self.findings]

    def remove_nights(self, study: "Study", device_files: Collection[str] = ()) -> set[str]:
        """Those that came later, or from a file that holds other people too. Gives the files that hold any of them."""
        if not self.erasures:
            return set()
        listed = listed_nights(self.rows)
        named = rows_by_night([night.name for night in study.nights], listed)[0]
        paths = {
            row.facts[column].replace("\\", "/").rpartition("/")[2]
            for row in listed
            for column in ("recording", "scoring")
            if column in row.facts
        }
        theirs = [
            night
            for night in study.nights
            if self._is("subject", night.subject)
            or self._is("night", night.name)
            or (
                night.subject == night.name
                and (night.name in named or paths & {n.rpartition("/")[2] for n in night.file_names})
            )
        ]
        self.names |= (gone := {night.name for night in theirs})
        study.nights[:] = [night for night in study.nights if night.name not in gone]
        study.totals[:] = [totals for totals in study.totals if totals.night.name not in gone]
        holding = {name for night in theirs if not night.is_summary for name in night.file_names} | set(device_files)
        self.files |= holding - study.night_of_files().keys()
        study.files[:] = [file for file in study.files if file.name not in self.files]
        return holding

    def remove_findings(self, study: "Study") -> None:
        if not self.erasures:
            return
        pattern = re.compile(mention_of([*self.names, *self.files]) or "(?!)")
        study.findings[:] = [
            one
            for one in study.findings
            if not (
                one in self.findings or one.night in self.names or one.file in self.files or pattern.search(one.message)
            )
        ]
        if self.files or self.names:
            what = f"{counted(len(self.files), 'file')} and any rows" if self.files else "rows"
            message = f"The study's folder still holds {what} of people who were erased. They are not read."
            fix = "hypnodb never changes the folder. Delete them there, if the consent asks for that."
            study.findings.append(Finding.of("erased_data_in_folder", message, fix))
