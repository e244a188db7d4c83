"""Actiware's CSV export, in English, French or German: properties, statistics by interval, and a row per epoch."""

import csv
import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from hypnodb.ingest.readers.devices._activity import Epochs, Numbers, contents_of, numbers_in, seconds_on, text_columns
from hypnodb.ingest.readers.identity import Identity
from hypnodb.ingest.readers.records import FileContents, UnreadableFile
from hypnodb.ingest.readers.source import Reader, Source
from hypnodb.ingest.tables.cells import number_in
from hypnodb.ingest.vocabulary import plain_words
from hypnodb.udfs.actigraphy.periods import runs_of

# Patterns for the plain words of a heading, or of a property's name.
_COLUMNS = {
    "date": "date|datum",
    "time": "time|heure|zeit|uhrzeit",
    "counts": "activity|activite|aktivitat",
    "light_lux": "white light|lumiere blanche|weisses licht",
    "is_awake": "sleep wake|sommeil eveil|schlaf wach",
    "is_off": "off wrist.*|.*poignet.*|.*handgelenk",
    "is_marked": "marker|marqueur|markierung",
    "status": "interval status|statut de l intervalle|intervallstatus",
    "counter": "line|ligne|zeile|epoch|epoche|periode|day|jour|tag|seconds|secondes|sekunden",
}
_INTERVAL_COLUMNS = (
    "start date|date de debut|startdatum",
    "start time|heure de debut|startzeit",
    "end date|date de fin|enddatum",
    "end time|heure de fin|endzeit",
)
_EPOCH = "epoch length|longueur de la periode|epochenlange"
_THRESHOLD = "wake threshold value|valeur du seuil d eveil|grenzwert fur wachphasen"
_REST, _EXCLUDED = r"(s )?(rest|repos|ruhe)( s)?", r"exclu\w*|ausgeschlossen"
_FIRST_ROW = re.compile(r'^"?\d[^\n]*?\d:\d\d', re.MULTILINE)


def _recognises(source: Source) -> bool:
    return bool(re.match(r"(?i)(sep=.\n)?[^\n]{0,30}(actiware.export|exportation actiware)", source.head_text.lstrip()))


def _rows_above(text: str) -> tuple[list[list[str]], str]:
    separator = max(",;\t", key=lambda mark: len(re.findall(f':"?{mark}', text[:5000])))
    return [row for row in csv.reader(text.split("\n"), delimiter=separator) if any(map(str.strip, row))], separator


def _property(rows: Sequence[list[str]], name: str) -> str:
    return next((row[1] for row in rows if len(row) > 1 and re.fullmatch(name, plain_words(row[0]))), "")


def _position(headings: Sequence[str], pattern: str) -> int | None:
    return next((at for at, heading in enumerate(headings) if re.fullmatch(pattern, plain_words(heading))), None)


def _read(source: Source) -> FileContents:
    text = source.text()
    # The epochs are in the last section, after a list of markers whose rows look much the same.
    last = max((found.end() for found in re.finditer(r'\n"?-{5,} ?[^\W\d]', text)), default=0)
    first_row = _FIRST_ROW.search(text, last)
    above, separator = _rows_above(text[: first_row.start()] if first_row else text)
    headings = above[-1]
    at = {name: found for name, pattern in _COLUMNS.items() if (found := _position(headings, pattern)) is not None}
    if not first_row or not at.keys() >= {"date", "time", "counts"}:
        fix = "Export it with epoch-by-epoch data, in English, French or German."
        raise UnreadableFile("it has no table of epochs with a date, a time and the activity", fix)
    columns = text_columns(text[first_row.start() :], separator, len(headings))
    values = {name: numbers_in(columns[at[name]]) for name in at.keys() - {"date", "time", "status", "counter"}}

    # The statistics' dates are read together with the epochs', so that both have one order of day and month.
    kinds, ends = _listed_intervals(above)
    dates = pl.concat([columns[at["date"]], pl.Series([date for date, _ in ends], dtype=pl.String)])
    times = pl.concat([columns[at["time"]], pl.Series([time for _, time in ends], dtype=pl.String)])
    is_english = plain_words(headings[at["counts"]]) == "activity"
    moments = seconds_on(dates, times, source.options.date_order, None if is_english else "dmy")
    wall_s, listed = moments[: len(columns[0])], moments[len(columns[0]) :].reshape(-1, 2).tolist()

    is_awake = values.get("is_awake")
    rows = Epochs(wall_s, values["counts"], values.get("light_lux"), is_unbroken=True)
    rows.is_asleep = None if is_awake is None else 1 - is_awake
    rows.is_off, rows.is_marked = values.get("is_off"), values.get("is_marked")
    for pattern, intervals in ((_REST, rows.rests), (_EXCLUDED, rows.excluded)):
        intervals += [(a, b) for kind, (a, b) in zip(kinds, listed, strict=True) if re.fullmatch(pattern, kind)]
        flagged = _intervals_of(columns[at["status"]], pattern, wall_s) if "status" in at else []
        intervals += [(a, b) for a, b in flagged if not any(a < end and start < b for start, end in intervals)]
    contents = contents_of(rows, "actiwatch", source.options, number_in(_property(above, _EPOCH)))
    contents.activities[0].wake_threshold = number_in(_property(above, _THRESHOLD))
    known = "|".join(_COLUMNS.values())
    contents.unused = [f'the column "{h}"' for h in headings if h and not re.fullmatch(known, plain_words(h))]
    return contents


def _listed_intervals(rows: Sequence[list[str]]) -> tuple[list[str], list[tuple[str, str]]]:
    """The kind of each interval of rest or exclusion, and the dates and times of all their ends."""
    kinds, ends = [], []
    positions: list[int] = []
    for row in rows:
        if not positions:
            found = [at for pattern in _INTERVAL_COLUMNS if (at := _position(row, pattern)) is not None]
            positions = found if len(found) == len(_INTERVAL_COLUMNS) else []
        elif re.fullmatch(f"{_REST}|{_EXCLUDED}", kind := plain_words(row[0])) and len(row) > max(positions):
            kinds.append(kind)
            ends += [(row[positions[0]], row[positions[1]]), (row[positions[2]], row[positions[3]])]
    return kinds, ends


def _intervals_of(status: pl.Series, pattern: str, wall_s: Numbers) -> list[tuple[float, float]]:
    labels = [label for label in status.drop_nulls().unique() if re.fullmatch(pattern, plain_words(label))]
    runs = runs_of(status.is_in(labels).fill_null(value=False).to_numpy() & ~np.isnan(wall_s))
    return [(wall_s[first], wall_s[end - 1] + 1) for first, end in runs]


def _identity(source: Source) -> Identity:
    rows, _ = _rows_above(source.head_text[:3000].rpartition("\n")[0])
    name, code = (
        _property(rows, "full name|nom complet|vollstandiger name"),
        _property(rows, "identity|identite|identitat"),
    )
    # Actiware fills an empty name with the study's code, or with a remark.
    name = re.sub(r"(?i)not entered|non saisi|nicht eingegeben", "", name.replace(code, "") if code.isupper() else name)
    birth = _property(rows, "date of birth|date de naissance|geburtsdatum")
    return Identity(name or (code if " " in code else ""), birth)


READER = Reader("actiware", _recognises, _read, order=12, read_identity=_identity)
