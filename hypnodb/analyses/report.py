"""What an analysis found, in the order of its page, and the folder that it is written to."""

import hashlib
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import duckdb
import pandas as pd

from hypnodb.analyses import drawing, page
from hypnodb.analyses.labels import Labels
from hypnodb.analyses.table_text import measures_in
from hypnodb.core.earlier_formats import tables_of_report
from hypnodb.core.errors import HypnodbError
from hypnodb.core.fingerprints import file_sha256
from hypnodb.core.own_files import OutputFolder
from hypnodb.query.output import write_file
from hypnodb.query.protected_files import refuse_warehouse_folder

PAGE = "report.html"
# The page ends with the hash of each file and of itself, so a folder that was moved or shared is still known as ours.
_CHECKSUM = re.compile(rb"<!-- sha256 ([0-9a-f]{64}) ([\w.-]+) -->\n")


@dataclass
class Report:
    name: str
    title: str
    about: str
    methods: str = ""
    tables: dict[str, pd.DataFrame] = field(default_factory=dict, repr=False)
    # What was used and left out.
    notes: list[str] = field(default_factory=list)
    # What a reader must know before trusting the numbers.
    warnings: list[str] = field(default_factory=list)
    # Each makes its piece of the page. Figures are slow to draw, so that waits until the page is wanted.
    _pieces: list[Callable[[], str]] = field(default_factory=list, repr=False)
    # The result in two or three sentences, with which the page opens.
    summary: list[str] = field(default_factory=list)
    # Altair's charts, by the name of their files.
    figures: dict[str, Any] = field(default_factory=dict, repr=False)
    labels: Labels = field(default_factory=Labels, repr=False)
    # What the tests are adjusted for, so that each table can say whether its own are.
    covariates: list[str] = field(default_factory=list)
    _drawn: dict[str, str | None] = field(default_factory=dict, repr=False)

    def heading(self, text: str) -> None:
        self._pieces.append(lambda: page.heading(text))

    def text(self, text: str, *, is_caution: bool = False) -> None:
        self._pieces.append(lambda: page.paragraph(self.labels.text(text), is_caution=is_caution))

    def table(self, name: str, rows: pd.DataFrame, caption: str, *, is_folded: bool = False) -> None:
        if not rows.empty:
            self.tables[name] = rows.reset_index(drop=True)
            self._pieces.append(lambda: page.table(name, rows, caption, self.labels, self.covariates, is_folded))

    def figure(self, chart: Any, caption: str, name: str | None = None) -> None:
        """`chart` is Altair's, or None where there is nothing to draw. Its files are named after the last table."""
        if chart is None:
            return
        stem = re.sub(r"[^a-z0-9]+", "_", (name or next(reversed(self.tables), "figure")).lower())
        numbered = (stem, *(f"{stem}_{number}" for number in range(2, len(self.figures) + 2)))
        name = next(one for one in numbered if one not in self.figures)
        self.figures[name] = chart
        self._pieces.append(lambda: page.drawn_figure(self._drawn[name], self.labels.text(caption), name))

    def html(self) -> str:
        """One page that needs no script, file or other host."""
        self._draw()
        words = self.labels.text
        pieces = [
            page.lead_paragraph(" ".join(map(words, self.summary))),
            *(page.paragraph(words(text), is_caution=True) for text in self.warnings),
            page.paragraph(self.about),
            page.bullets([words(note) for note in self.notes]),
            *(piece() for piece in self._pieces),
            page.definitions(self.labels.definitions(measures_in(self.tables.values()))),
            page.heading("Methods"),
            page.paragraph(words(self.methods)),
        ]
        return page.document(self.title, pieces)

    def write(self, folder: str | os.PathLike[str]) -> Path:
        """Writes report.html, each table as CSV and each figure as SVG and PNG, and gives the page's path."""
        html, pictures = self.html(), dict[str, bytes]()
        for name, svg in self._drawn.items():
            pictures |= {f"{name}.svg": svg.encode(), f"{name}.png": drawing.as_png(svg)} if svg else {}
        return write_folder(Path(folder).expanduser(), html, self.tables, pictures)

    def _draw(self) -> None:
        names = [name for name in self.figures if name not in self._drawn]
        drawn = drawing.as_svg([self.figures[name] for name in names])
        self._drawn |= dict(zip(names, drawn, strict=True)) if drawn else dict.fromkeys(names)
        if drawn is None:
            self.warnings.append(drawing.NOT_DRAWN)


def write_folder(folder: Path, html: str, tables: Mapping[str, pd.DataFrame], pictures: Mapping[str, bytes]) -> Path:
    names = [*(f"{name}.csv" for name in tables), *pictures]
    refuse_warehouse_folder(folder)
    try:
        if folder.exists() and not folder.is_dir():
            raise HypnodbError(f"{folder / PAGE} cannot be written: {folder} is a file. Choose a folder with -o.")
        earlier = _earlier_files(folder)
        output = OutputFolder(folder, "report", lambda path: earlier.get(path.name) == file_sha256(path))
        output.refuse_foreign([*names, PAGE])
        with duckdb.connect() as connection:
            for name, rows in tables.items():
                with output.writing(f"{name}.csv") as draft:
                    write_file(connection.from_df(rows), "csv", draft)
        for name, content in pictures.items():
            with output.writing(name) as draft:
                draft.write_bytes(content)
        content = html.encode() + b"".join(_checksum_comment(file_sha256(folder / name), name) for name in names)
        with output.writing(PAGE) as draft:
            draft.write_bytes(content + _checksum_comment(hashlib.sha256(content).hexdigest(), PAGE))
        # A table of the report that this one replaces would pass for one of its own.
        output.remove_others([*names, PAGE], also=earlier)
    except (OSError, duckdb.IOException) as error:
        reason = getattr(error, "strerror", error)
        raise HypnodbError(f"{folder / PAGE} cannot be written: {reason}. Choose another folder with -o.") from None
    return folder / PAGE


def _checksum_comment(sha256: str, name: str) -> bytes:
    return f"<!-- sha256 {sha256} {name} -->\n".encode()


def _earlier_files(folder: Path) -> dict[str, str]:
    """The files that the page in the folder vouches for, with their hashes."""
    path = folder / PAGE
    if not path.is_file() or page.POLICY.encode() not in (content := path.read_bytes()):
        return {}
    if checksums := list(_CHECKSUM.finditer(content)):
        files = {checksum[2].decode(): checksum[1].decode() for checksum in checksums}
        is_unchanged = content[checksums[-1].start() :] == _checksum_comment(
            hashlib.sha256(content[: checksums[-1].start()]).hexdigest(), PAGE
        )
        return files | {PAGE: file_sha256(path) if is_unchanged else ""}
    tables = tables_of_report(path, page.tables_in(content.decode(errors="replace")))
    return {} if tables is None else {file.name: file_sha256(file) for file in [*tables, path]}
