"""Compares groups on a category, such as sex: counts of people, and the test that their design calls for."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special, stats

from hypnodb.analyses.stats import effects
from hypnodb.analyses.stats.basics import GROUP, PERSON, Estimate, Floats, NoResult, levels_of
from hypnodb.analyses.stats.groups import Result, testable_groups, without_drop_outs

# The category of a person whose nights in one group disagree.
MIXED = "differs between nights"
# Cochran's rule for the chi-squared test.
_LEAST_EXPECTED = 5
_EXACT_BELOW_CHANGES = 25
_N_TABLES = 100_000


def compare_categories(nights: pd.DataFrame, feature: str) -> list[dict[str, Any]]:
    """A row per category, with its people in each group. The first row has the test, which is of all of them."""
    levels = levels_of(nights[GROUP])
    codes, categories = pd.factorize(nights[feature].array, sort=True)
    cells = pd.Series(np.where(codes < 0, np.nan, codes), nights.index).groupby(
        [nights[PERSON], nights[GROUP]], observed=True
    )
    is_mixed = cells.nunique() > 1
    of_people = cells.first().mask(is_mixed, len(categories)).unstack().reindex(columns=levels).to_numpy(float)
    n_missing = (cells.count() == 0).groupby(GROUP, observed=True).sum()
    notes: list[str] = []
    try:
        tested = testable_groups(of_people, levels, notes)
        of_people = without_drop_outs(of_people, tested, notes)
        result = _test(of_people[:, tested])
    except NoResult as reason:
        result, notes = Result(), [*notes, str(reason)]
    rows = []
    for code, category in enumerate([*map(str, categories), *[MIXED] * int(is_mixed.any())] or [None]):
        row: dict[str, Any] = {"feature": feature, "category": category}
        for level, values in zip(levels, of_people.T, strict=True):
            n, count = int((~np.isnan(values)).sum()), int((values == code).sum())
            row |= {f"n_{level}": n, f"missing_{level}": int(n_missing[level]), f"count_{level}": count}
            row[f"pct_{level}"] = 100 * count / n if n else np.nan
        rows.append(row | Result().columns() | {"note": None})
    rows[0] |= result.columns() | {"note": " ".join(notes) or None}
    return rows


def _test(codes: Floats) -> Result:
    """`codes` is people by groups, NaN where a person has no category in a group."""
    codes = codes[~np.isnan(codes).all(axis=1)]
    # People × groups × categories.
    is_in = codes[:, :, None] == np.unique(codes[~np.isnan(codes)])
    if is_in.shape[2] < 2:
        raise NoResult("All values are the same, so there is nothing to test.")
    n_groups = is_in.sum(axis=(1, 2))
    if n_groups.max() == 1:
        return independent_counts(is_in.sum(axis=0))
    return _paired(is_in) if n_groups.min() == codes.shape[1] else _partly_paired(is_in)


def independent_counts(counts: NDArray[np.intp]) -> Result:
    """Pearson's test without Yates's correction, or Fisher's where a cell is expected to be small."""
    found = stats.chi2_contingency(counts, correction=False)
    share = effects.chi_square_effect(found.statistic, found.dof, counts.sum() * (min(counts.shape) - 1))
    # Groups that are more alike than chance would make them have no interval.
    effect = Estimate(*np.sqrt(share)) if share.high > share.value or share.low > 0 else Estimate(np.sqrt(share.value))
    if found.expected_freq.min() >= _LEAST_EXPECTED:
        return Result("chi-squared", found.statistic, Estimate(), "Cramér V", effect, found.pvalue)
    if counts.shape == (2, 2):
        return Result("Fisher exact", np.nan, Estimate(), "Cramér V", effect, stats.fisher_exact(counts).pvalue)
    tables = stats.random_table(counts.sum(axis=1), counts.sum(axis=0), seed=0).rvs(_N_TABLES)
    log_factorials = special.gammaln(np.arange(counts.sum() + 1) + 1)
    n_as_rare = (log_factorials[tables].sum(axis=(1, 2)) >= log_factorials[counts].sum() - 1e-7).sum()
    return Result("Fisher exact, sampled", np.nan, Estimate(), "Cramér V", effect, (n_as_rare + 1) / (_N_TABLES + 1))


def _paired(is_in: NDArray[np.bool_]) -> Result:
    """The Mantel-Haenszel test with each person as a stratum, of which the three named tests are special cases."""
    _, n_groups, n_categories = is_in.shape
    shares = is_in.mean(axis=1)
    if (shares.max(axis=1) == 1).all():
        raise NoResult("Each person has the same value in every group, so there is nothing to test.")
    if (n_groups, n_categories) == (2, 2):
        gains, n_changes = int((is_in[:, 0, 0] & is_in[:, 1, 1]).sum()), int((shares[:, 0] == 0.5).sum())
        if n_changes < _EXACT_BELOW_CHANGES:
            return Result("McNemar exact", p_value=stats.binomtest(gains, n_changes).pvalue)
    within = np.diag(shares.sum(axis=0)) - shares.T @ shares
    covariance = np.kron(np.eye(n_groups) - 1 / n_groups, within) * n_groups / (n_groups - 1)
    names = {(False, False): "McNemar", (True, False): "Cochran Q", (False, True): "Stuart-Maxwell"}
    name = names.get((n_groups > 2, n_categories > 2), "Mantel-Haenszel")
    return _score_test(name, (is_in - shares[:, None]).sum(axis=0).ravel(), covariance)


def _partly_paired(is_in: NDArray[np.bool_]) -> Result:
    """The score test of equal shares, with its variance from each person's whole contribution, as in GEE."""
    is_known = is_in.any(axis=2, keepdims=True)
    surplus = is_known * (is_in - is_in.sum(axis=(0, 1)) / is_known.sum())
    of_people = surplus - surplus.sum(axis=1, keepdims=True) * is_known.sum(axis=0) / is_known.sum()
    scores = of_people.reshape(len(is_in), -1)
    return _score_test("clustered chi-squared", scores.sum(axis=0), scores.T @ scores)


def _score_test(name: str, score: Floats, covariance: Floats) -> Result:
    variances, axes = np.linalg.eigh(covariance)
    is_free = variances > 1e-9
    chi_square = float(((score @ axes[:, is_free]) ** 2 / variances[is_free]).sum())
    return Result(name, chi_square, p_value=special.chdtrc(is_free.sum(), chi_square))


def is_constant_per_person(nights: pd.DataFrame, feature: str) -> bool:
    """Whether each person has one value in a group."""
    return bool(nights.groupby([PERSON, GROUP], observed=True)[feature].nunique().max() <= 1)
