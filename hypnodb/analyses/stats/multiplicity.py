"""Corrections for testing many things at once."""

import numpy as np
import pandas as pd

from hypnodb.analyses.stats.basics import Floats

CORRECTIONS = {
    "bh": "Benjamini-Hochberg",
    "by": "Benjamini-Yekutieli",
    "holm": "Holm",
    "bonferroni": "Bonferroni",
    "none": "no correction",
}
_METHODS = {"bh": "fdr_bh", "by": "fdr_by", "holm": "holm", "bonferroni": "bonferroni"}


def adjusted(p_values: Floats | pd.Series, correction: str = "bh") -> Floats:
    """Tests that could not be made stay missing, and do not count."""
    from statsmodels.stats.multitest import multipletests

    result = np.array(p_values, dtype=float)
    is_known = ~np.isnan(result)
    if correction in _METHODS and is_known.any():
        result[is_known] = multipletests(result[is_known], method=_METHODS[correction])[1]
    return result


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
