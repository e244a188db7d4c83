"""A comparison as a paper prints it, with labels, units and footnotes, as HTML or as a Word document."""

import re
from dataclasses import dataclass
from pathlib import Path
from string import ascii_lowercase
from typing import Any

import pandas as pd

from hypnodb.analyses import page
from hypnodb.analyses.cohort_groups import COHORT
from hypnodb.analyses.labels import Labels, in_sentence
from hypnodb.analyses.stats.models import MODELS
from hypnodb.analyses.table_text import groups_in, number, p_text, with_spread

# 18 mm, in the units of a Word document.
_MARGIN = 648_000
_INDENT = "\u2003"
_RAISED = str.maketrans("abcdefghijklmnop", "ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖ")
# XML cannot hold them, and a cell of a user's table may.
_CONTROLS = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


@dataclass(frozen=True)
class TableOne:
    title: str
    # By the name of the cohort, which is empty unless cohorts are each compared with the rest.
    parts: dict[str, pd.DataFrame]
    footnotes: list[str]

    def html(self) -> str:
        grids = [page.heading(name) * bool(name) + page.grid(cells) for name, cells in self.parts.items()]
        return page.document(self.title, [*grids, page.footnotes(self.footnotes)], "table-one")

    def write_docx(self, path: Path) -> None:
        from docx import Document
        from docx.shared import Length, Pt

        document = Document()
        section, font = document.sections[0], document.styles["Normal"].font
        section.left_margin = section.right_margin = Length(_MARGIN)
        font.name, font.size = "Arial", Pt(8.5)
        document.styles["Normal"].paragraph_format.space_after = Pt(2)
        properties = document.core_properties
        properties.title, properties.author, properties.comments = _CONTROLS.sub("", self.title)[:255], "", ""
        document.add_paragraph().add_run(_CONTROLS.sub("", self.title)).bold = True
        for name, cells in self.parts.items():
            if name:
                document.add_paragraph().add_run(_CONTROLS.sub("", name)).bold = True
            _add_table(document, cells, (section.page_width or 0) - 2 * _MARGIN)
        for line in self.footnotes:
            document.add_paragraph().add_run(_CONTROLS.sub("", line)).font.size = Pt(7.5)
        document.save(str(path))


def table_one(table: pd.DataFrame, by: str, labels: Labels) -> TableOne:
    """`table` is a result of `comparison`."""
    levels = groups_in(table)
    labels.name_groups(by, levels)
    tests = dict(zip(table["test"].dropna().unique(), ascii_lowercase, strict=False))
    notes = {note: str(place) for place, note in enumerate(table["note"].dropna().unique(), 1)}
    parts = table.groupby(COHORT, sort=False) if COHORT in table else [("", table)]
    cells = {name: _cells(rows, table.attrs["n_people"][name], labels, tests, notes) for name, rows in parts}
    kinds = {"median": "median [first, third quartile]", "mean": "mean (SD)", "count": "n (%) of those with a value"}
    used = [words for kind, words in kinds.items() if f"{kind}_{levels[0]}" in table]
    footnotes = [f"Values are {' or '.join(used)}. n counts people."]
    if table.loc[~table["test"].isin(MODELS), "difference"].notna().any():
        footnotes.append("With a rank test, the difference is the Hodges-Lehmann shift, in the measure's unit.")
    footnotes.append(" ".join(f"{letter.translate(_RAISED)} {test}." for test, letter in tests.items()))
    footnotes += [f"({mark}) {labels.text(note)}" for note, mark in notes.items()]
    # The headings give the direction.
    said = [text for text in table.attrs["notes"] if text not in table.attrs["notes_on"].get("direction", [])]
    footnotes += [labels.text(text.replace("p_adjusted", "p, corrected")) for text in [*said, *table.attrs["warnings"]]]
    return TableOne(f"Comparison by {in_sentence(labels.condition(by))}", cells, list(filter(None, footnotes)))


def _cells(
    table: pd.DataFrame, sizes: dict[str, int], labels: Labels, tests: dict[str, str], notes: dict[str, str]
) -> pd.DataFrame:
    lines = []
    for feature, part in table.groupby("feature", sort=False):
        first, *_ = rows = part.to_dict("records")
        title = labels.measure(feature) + (f" ({notes[first['note']]})" if pd.notna(first["note"]) else "")
        missing = " / ".join(f"{first[f'missing_{level}']:.0f}" for level in sizes)
        p_value = f"{p_text(first['p_value'])} {tests.get(first['test'], '').translate(_RAISED)}".strip()
        tested = [missing, _with_ends(first, "difference", "difference_low", "difference_high"), p_value]
        tested.append(p_text(first["p_adjusted"]))
        if len(rows) == 1:
            category = f": {first['category']}" if pd.notna(first.get("category")) else ""
            lines.append([title + category, *(_summary(first, level) for level in sizes), *tested])
        else:
            lines.append([title, *[""] * len(sizes), *tested])
            lines += [
                [_INDENT + row["category"], *(_summary(row, level) for level in sizes), *[""] * 4] for row in rows
            ]
    names = [labels.group(level) for level in sizes]
    groups = [f"{name} (n = {size:,})" for name, size in zip(names, sizes.values(), strict=True)]
    difference = f"Difference, {names[-1]} − {names[0]} [95 % CI]"
    cells = pd.DataFrame(lines, columns=["Measure", *groups, "Missing", difference, "p", "p, corrected"])
    return cells.loc[:, (cells != "").any().to_numpy()]


def _summary(row: dict[str, Any], level: str) -> str:
    if pd.notna(row.get("category")):
        return with_spread(row[f"count_{level}"], row[f"pct_{level}"], "count")
    if f"mean_{level}" in row:
        mean, sd = _alike([row[f"mean_{level}"], row[f"sd_{level}"]])
        return f"{mean} ({sd})" if sd else mean
    return _with_ends(row, f"median_{level}", f"q1_{level}", f"q3_{level}")


def _with_ends(row: dict[str, Any], *names: str) -> str:
    value, low, high = _alike([row.get(name) for name in names])
    return f"{value} [{low}, {high}]" if low and high else value


def _alike(values: list[Any]) -> list[str]:
    """With the same decimals, which give the largest three digits, and at least one."""
    largest = max((abs(value) for value in values if pd.notna(value)), default=0)
    decimals = max(2 - int(f"{largest:.2e}".partition("e")[2]), int(largest < 1000))
    if decimals > 6:
        return [number(value, 3) for value in values]
    return ["" if pd.isna(value) else f"{round(value, decimals) + 0.0:.{decimals}f}" for value in values]


def _add_table(document: Any, cells: pd.DataFrame, width: int) -> None:
    """Rules above and below the head and below the body, and no others, as journals set tables."""
    from docx.oxml import OxmlElement
    from docx.oxml.ns import qn

    lines = [list(cells.columns), *cells.to_numpy().tolist()]
    lengths = [min(max(map(len, column[1:])), 32) + 5 for column in zip(*lines, strict=True)]
    table = document.add_table(0, len(lengths))
    for column, length in zip(table.columns, lengths, strict=True):
        column.width = width * length // sum(lengths)
    for place, line in enumerate(lines):
        row = table.add_row()
        sides = ("top", "bottom") if place == 0 else ("bottom",) * (place == len(lines) - 1)
        for cell, text in zip(row.cells, line, strict=True):
            cell.paragraphs[0].add_run(_CONTROLS.sub("", text)).bold = place == 0 or None
            if sides:
                borders = OxmlElement("w:tcBorders")
                borders.extend(OxmlElement(f"w:{side}", {qn("w:val"): "single", qn("w:sz"): "6"}) for side in sides)
                # python-docx has no interface to borders or to a head that repeats on each page.
                cell._tc.get_or_add_tcPr().append(borders)
        if place == 0:
            row._tr.get_or_add_trPr().append(OxmlElement("w:tblHeader"))
