"""Gathers measures of several marts into one row per night."""

from collections.abc import Sequence

import pandas as pd

CENTRAL_EEG = "(select night_id, channel from channels where role = 'central_eeg')"


def with_measure_columns(nights: pd.DataFrame, rows: pd.DataFrame, name: str) -> tuple[pd.DataFrame, list[str]]:
    """`nights` with a column for each measure and key in `rows`, and the names of those that have a value.

    `name` is a pattern such as "{state}_{measure}". Its fields, besides `measure`, are the keys, which are text.
    """
    keys = [column for column in rows if f"{{{column}}}" in name]
    measures = [column for column in rows if column not in ("night_id", *keys)]
    columns = {}
    for values, part in rows.groupby(keys, sort=False) if keys else [((), rows)]:
        aligned = part.set_index("night_id")[measures].reindex(nights["night_id"]).set_axis(nights.index)
        for measure in columns_with_values(aligned, measures):
            columns[name.format(measure=measure, **dict(zip(keys, values, strict=True))).lower()] = aligned[measure]
    added = pd.DataFrame(columns, index=nights.index)
    return pd.concat([nights.drop(columns=list(columns), errors="ignore"), added], axis=1), list(columns)


def columns_with_values(nights: pd.DataFrame, columns: Sequence[str]) -> list[str]:
    return [name for name in columns if name in nights and nights[name].notna().any()]
