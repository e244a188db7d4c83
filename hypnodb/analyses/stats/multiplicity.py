"""Corrections for testing many things at once."""

import numpy as np
import pandas as pd
from scipy.stats import false_discovery_control

from hypnodb.analyses.stats.basics import Floats

CORRECTIONS = {
    "bh": "Benjamini-Hochberg",
    "by": "Benjamini-Yekutieli",
    "holm": "Holm",
    "bonferroni": "Bonferroni",
    "none": "no correction",
}


def adjusted(p_values: Floats | pd.Series, correction: str = "bh") -> Floats:
    """Tests that could not be made stay missing, and do not count."""
    result = np.array(p_values, dtype=float)
    is_known = ~np.isnan(result)
    known = result[is_known]
    if correction in ("bh", "by"):
        result[is_known] = false_discovery_control(known, method=correction)
    elif correction == "bonferroni":
        result[is_known] = known * len(known)
    elif correction == "holm":
        order = np.argsort(known)
        result[np.flatnonzero(is_known)[order]] = np.maximum.accumulate(known[order] * np.arange(len(known), 0, -1))
    return np.minimum(result, 1)


def with_adjusted(table: pd.DataFrame, correction: str = "bh", within: str | None = None) -> pd.DataFrame:
    """Adds `p_adjusted` after `p_value`. The family is the table, or the rows that share a value of `within`."""
    if table.empty:
        return table
    table = table.drop(columns="p_adjusted", errors="ignore").reset_index(drop=True)
    p_values = table["p_value"].to_numpy(float, copy=True)
    families = pd.factorize(table[within])[0] if within else np.zeros(len(table))
    for family in np.unique(families):
        p_values[families == family] = adjusted(p_values[families == family], correction)
    table.insert(table.columns.get_loc("p_value") + 1, "p_adjusted", p_values)
    return table
