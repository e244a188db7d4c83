"""One stage per line, perhaps under comments or a heading. Luna's `.eannot` is this too."""

import re

from hypnodb.ingest.epoch_grid import scoring_from_labels
from hypnodb.ingest.readers._stage_labels import are_stages, lights_from_l_epochs, tidy_label
from hypnodb.ingest.records import FileContents, Finding
from hypnodb.ingest.source import Reader, Source

_MOST_HEADING_LINES = 5
_LONGEST_LABEL = 24


def _lines(text: str) -> list[str]:
    """Without comments, headings and the empty lines at either end."""
    raw = text.split("\n")
    tidied = {line: tidy_label(line.strip().rstrip(",;").strip("\"' ")) for line in set(raw)}
    lines = [label for line in raw if not (label := tidied[line]).startswith(("#", "%", "//"))]
    if len(filled := [line for line in lines if line]) == 1:
        # All on one line, as a row vector is saved.
        row = [tidy_label(cell) for cell in re.split(r"[\s,;]+", filled[0])]
        return row if len(row) >= 10 else filled
    repeated = {line for line in filled[:_MOST_HEADING_LINES] if filled.count(line) > 1}
    for heading in filled[:_MOST_HEADING_LINES]:
        if heading in repeated or are_stages([heading]):
            break
        lines.remove(heading)
    filled_at = [index for index, line in enumerate(lines) if line]
    return lines[filled_at[0] : filled_at[-1] + 1] if filled_at else []


def _recognises(source: Source) -> bool:
    if source.suffix in (".json", ".xml"):
        return False
    labels = [line for line in _lines(source.head_text) if line]
    if source.suffix == ".eannot":
        return bool(labels)
    return are_stages(labels, source.options) and sum(map(len, labels)) <= _LONGEST_LABEL * len(labels)


def _read(source: Source) -> FileContents:
    lines = _lines(source.text())
    labels = [line for line in lines if line]
    contents = FileContents(scorings=[scoring_from_labels(labels, source.options.epoch_s)])
    contents.events = lights_from_l_epochs(contents.scorings[0])
    # A file with an empty line after every line is only double-spaced.
    if 0 < (n_empty := len(lines) - len(labels)) < len(labels) - 1:
        message = f"its empty lines ({n_empty:,}) are passed over. If they are epochs, later stages come too early."
        contents.findings.append(Finding("empty_lines", "warning", message, "Write ? for an unscored epoch."))
    return contents


READER = Reader("stage_list", _recognises, _read, order=90)
