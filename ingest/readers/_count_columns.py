"""The columns of a table with a row per epoch of activity."""

import csv
from collections.abc import Sequence
from functools import cache

import numpy as np
import polars as pl

from hypnodb.ingest.clocks import DAY_S
from hypnodb.ingest.readers._activity import Epochs, Numbers, epoch_starts, numbers_in, seconds_of, seconds_on
from hypnodb.ingest.tables.headings import synonyms_of
from hypnodb.ingest.vocabulary import squeezed, vocabulary

_SLEEP_WORDS = {"s": 1.0, "sleep": 1.0, "asleep": 1.0, "w": 0.0, "wake": 0.0, "awake": 0.0}
_FLAG_WORDS = {"true": "1", "false": "0", "yes": "1", "no": "0"}
_UNIX_S, _UNIX_MS = (3e8, 4e9), (3e11, 4e12)
# From the first day of 1970.
_SHEET_DAYS = (25_569, 80_000)


@cache
def _synonyms() -> list[tuple[str, str]]:
    own = [(row["column_name"], squeezed(row["heading"])) for row in vocabulary("activity_columns")]
    return own + [("subject", synonym) for synonym in synonyms_of("subject")]


class CountColumns:
    def __init__(self, line: str, separator: str) -> None:
        self.headings = [cell.strip() for cell in next(csv.reader([line], delimiter=separator), [])]
        forms = [squeezed(heading.partition("(")[0]) for heading in self.headings]
        # By our name of a column: its position. The likeliest heading comes first in the vocabulary.
        self.at = {name: forms.index(form) for name, form in reversed(_synonyms()) if form in forms}
        self.counts_heading = forms[self.at["counts"]] if "counts" in self.at else None

    @property
    def has_times(self) -> bool:
        return not self.at.keys().isdisjoint({"moment", "date", "time"})

    @property
    def unused(self) -> list[str]:
        return [f'the column "{h[:40]}"' for at, h in enumerate(self.headings) if h and at not in self.at.values()]

    def epochs(self, columns: Sequence[pl.Series], date_order: str | None) -> Epochs:
        """Its `wall_s` is empty if no column has the times."""
        cells = {name: columns[at] for name, at in self.at.items()}
        rows = Epochs(epoch_starts(0, 0, 0), numbers_in(cells["counts"]))
        if "moment" not in cells and cells.keys() >= {"date", "time"}:
            rows.wall_s = seconds_on(cells["date"], cells["time"], date_order)
        elif self.has_times:
            moments = next(cells[name] for name in ("moment", "time", "date") if name in cells)
            rows.wall_s, rows.offset_s = _numeric_time(moments) or seconds_of(moments, date_order)
            if np.isnan(rows.wall_s).all() and "date" in cells:
                rows.wall_s = seconds_on(cells["date"], moments, date_order)
        rows.light_lux = numbers_in(cells["light_lux"]) if "light_lux" in cells else None
        rows.is_marked = _flags(cells["is_marked"]) if "is_marked" in cells else None
        if "is_off" in cells or "is_worn" in cells:
            rows.is_off = _flags(cells["is_off"]) if "is_off" in cells else 1 - _flags(cells["is_worn"])
        if "is_asleep" in cells or "is_awake" in cells:
            rows.is_asleep = _flags(cells["is_asleep"]) if "is_asleep" in cells else 1 - _flags(cells["is_awake"])
        if "state" in cells:
            # Makers differ in whether 1 is sleep or wake, so under such a heading only words are read.
            states = cells["state"].str.to_lowercase().replace_strict(_SLEEP_WORDS, default=None).to_numpy()
            if np.isnan(states).all():
                del self.at["state"]
            else:
                rows.is_asleep = states
        return rows


def _flags(cells: pl.Series) -> Numbers:
    return numbers_in(cells.str.to_lowercase().replace(_FLAG_WORDS))


def _numeric_time(cells: pl.Series) -> tuple[Numbers, Numbers | None] | None:
    """Unix time, which is UTC, or a spreadsheet's days."""
    first = numbers_in(cells.drop_nulls().head(1))
    for (low, high), in_s in ((_UNIX_S, 1), (_UNIX_MS, 1000)):
        if len(first) and low < first[0] < high:
            return numbers_in(cells) / in_s, np.zeros(len(cells))
    if len(first) and _SHEET_DAYS[0] < first[0] < _SHEET_DAYS[1] and (numbers_in(cells) % 1 > 0).any():
        return np.rint((numbers_in(cells) - _SHEET_DAYS[0]) * DAY_S), None
    return None
