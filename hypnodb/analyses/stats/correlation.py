"""Correlations between people."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

from hypnodb.analyses.stats.basics import UPPER, Estimate, Floats, without_rounding_noise
from hypnodb.analyses.stats.terms import design_of, main_effects

# Beyond the covariates.
_FEWEST_PEOPLE = 5
# Up to here Spearman's p comes from all permutations; the t approximation gives 0 for a perfect order.
_EXACT_UP_TO = 7


def correlate(
    people: pd.DataFrame, x: str, y: str, adjust: Sequence[str] = (), *, on_ranks: bool = True
) -> dict[str, Any]:
    """A row with Spearman's correlation, or Pearson's, of one row per person; with `adjust`, the partial one."""
    adjust = [name for name in adjust if name not in (x, y)]
    rows = people[people[[x, y, *adjust]].notna().all(axis=1)]
    row = {"x": x, "y": y, "n_people": len(rows), **Estimate().named("correlation"), "p_value": np.nan, "note": None}
    too_few = row | {"note": f"A correlation needs at least {_FEWEST_PEOPLE + len(adjust)} people with both values."}
    if len(rows) < _FEWEST_PEOPLE + len(adjust):
        return too_few
    if on_ranks:
        numbers = rows[list({x, y, *adjust})].select_dtypes("number")
        rows = rows.assign(**{n: stats.rankdata(without_rounding_noise(numbers[n].to_numpy(float))) for n in numbers})
    covariates = design_of(rows, main_effects(adjust)).matrix
    values = rows[[x, y]].to_numpy(float)
    rests = values - covariates @ np.linalg.lstsq(covariates, values)[0]
    if (df := len(rows) - covariates.shape[1] - 1) < _FEWEST_PEOPLE - 2:
        return too_few
    if (np.abs(rests).max(axis=0) <= 1e-10 * np.abs(values).max(axis=0)).any():
        return row | {"note": "A correlation needs both values to vary between people."}
    r = float(np.clip(np.corrcoef(rests.T)[0, 1], -1, 1))
    is_exact = on_ranks and not adjust and len(rows) <= _EXACT_UP_TO
    p_value = _permutation_p(*rests.T) if is_exact else special.betainc(df / 2, 0.5, 1 - r**2)
    return row | _with_interval(r, df, on_ranks).named("correlation") | {"p_value": float(p_value)}


def _permutation_p(x: Floats, y: Floats) -> float:
    return stats.pearsonr(x, y, method=stats.PermutationMethod(n_resamples=np.inf)).pvalue


def _with_interval(r: float, df: int, on_ranks: bool) -> Estimate:
    """Fisher's interval, with Bonett and Wright's variance for ranks."""
    if abs(r) > 1 - 1e-12:
        return Estimate(r)
    half = special.ndtri(UPPER) * np.sqrt((1 + on_ranks * r**2 / 2) / (df - 1))
    return Estimate(r, np.tanh(np.arctanh(r) - half), np.tanh(np.arctanh(r) + half))
