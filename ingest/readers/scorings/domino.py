"""SOMNOmedics Domino's text exports: `Key: value` lines, then `time; label` or `from-to; seconds; label; stage`."""

import re

from hypnodb.ingest.clocks import DAY_S
from hypnodb.ingest.readers.records import FileContents, UnreadableFile
from hypnodb.ingest.readers.scorings._preamble import identity_above, read_preamble
from hypnodb.ingest.readers.scorings._timed_rows import TimedRow, placed_rows, skipped_rows
from hypnodb.ingest.readers.source import Reader, Source
from hypnodb.ingest.readers.stages_among_events import are_stages, contents_from_events
from hypnodb.ingest.tables.cells import number_in
from hypnodb.ingest.tables.times import moments_in

_MOMENT = r"(?:\d\d?[./]\d\d?[./]\d{2,4} +)?\d\d?:\d\d:\d\d(?:[,.]\d+)?(?: ?[AaPp][Mm])?"
_ROW = re.compile(rf"^[ \t]*({_MOMENT})(?: ?- ?({_MOMENT}))? *;(.*)$", re.MULTILINE)
_HEADER = re.compile(r"^[ \t]*(Start Time|Rate|Signal ID):", re.MULTILINE | re.IGNORECASE)
_SIGNAL = re.compile(r"^[ \t]*Signal ID:(.*)$", re.MULTILINE | re.IGNORECASE)
_IN_PERCENT = re.compile(r"^[ \t]*(Unit|Einheit): *%", re.MULTILINE | re.IGNORECASE)
_PROFILE = re.compile(r"profil|stag|stadi|hypno", re.IGNORECASE)
_ANALOG = re.compile(r"^[ \t]*Signal Type:\s*Analog", re.MULTILINE | re.IGNORECASE)
_HEADINGS = re.compile(r"^[^\W\d_][^\n:;]*;[^\n]*\w", re.MULTILINE)


def _recognises(source: Source) -> bool:
    if ":" not in (text := source.head_text):
        return False
    # Under a row of headings, the columns say for themselves what they are.
    return bool(_HEADER.search(text) and (row := _ROW.search(text)) and not _HEADINGS.search(text[: row.start()]))


def _read(source: Source) -> FileContents:
    text = source.text()
    first_row = _ROW.search(text)
    above = text[: first_row.start()] if first_row else text
    preamble = read_preamble(enumerate(above.split("\n"), 1))
    lines = dict(enumerate(text[len(above) :].split("\n"), above.count("\n") + 1))
    found = {number: row for number, line in lines.items() if (row := _ROW.fullmatch(line))}
    begins, ends = (moments_in([row[part] or "" for row in found.values()]) for part in (1, 2))
    rows, has_more_fields, has_depths = {}, False, bool(_IN_PERCENT.search(above))
    for (number, row), begin, end in zip(found.items(), begins, ends, strict=True):
        fields = [field for field in map(str.strip, row[3].split(";")) if field] or ["?"]
        # A duration or a value may come before the label, and the stage in which the event fell after it.
        label = next((field for field in fields if number_in(field) is None), fields[-1])
        has_more_fields |= fields[-1] is not label
        if begin:
            duration_s = round((end.time_s - begin.time_s) % DAY_S, 3) if end else None
            rows[number] = TimedRow(label, begin, duration_s, depth_pct=number_in(fields[0]) if has_depths else None)

    labels = [row.label for row in rows.values()]
    is_profile = all(row.duration_s is None for row in rows.values()) and are_stages(labels, source.options)
    signal = _SIGNAL.search(above)
    is_named_profile = (not signal or bool(_PROFILE.search(signal[1]))) and not _ANALOG.search(above)
    if sum(number_in(label) is not None for label in labels) > len(labels) / 2 and not (
        is_profile and is_named_profile and (preamble.step_s or 0) >= 10
    ):
        raise UnreadableFile("it holds a signal's values, not stages or events", "List it under [files] ignore.")
    is_profile &= is_named_profile or bool(preamble.step_s)
    timezone, epoch_s = source.options.timezone, preamble.step_s or source.options.epoch_s
    start, events, findings = placed_rows(list(rows.values()), timezone, preamble.start, all_stages=is_profile)
    contents = contents_from_events(events, epoch_s, is_staging=is_profile)
    contents.start = start
    contents.findings += findings + skipped_rows([n for n, line in lines.items() if n not in rows and line.strip()])
    contents.unused += ["the fields after each label"] * has_more_fields
    return preamble.applied_to(contents)


READER = Reader("domino", _recognises, _read, order=25, read_identity=identity_above)
