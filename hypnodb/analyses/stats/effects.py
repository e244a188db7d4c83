"""Sizes of effects, with their intervals. A positive effect means that `second` is the higher."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special

from hypnodb.analyses.stats.basics import UPPER, Estimate, Floats

_Z = special.ndtri(UPPER)
# Beyond this many pairs, an order statistic is searched for without listing them.
_MOST_LISTED_PAIRS = 200_000


def mean_of(values: Floats) -> Estimate:
    if len(values) < 2:
        return Estimate(values.mean() if len(values) else np.nan)
    half = special.stdtrit(len(values) - 1, UPPER) * values.std(ddof=1) / np.sqrt(len(values))
    return Estimate(values.mean(), values.mean() - half, values.mean() + half)


def shift(first: Floats, second: Floats) -> Estimate:
    """Hodges-Lehmann: the median of all differences between the samples, with Moses' interval."""
    n_pairs = len(first) * len(second)
    spread = np.sqrt(n_pairs * (len(first) + len(second) + 1) / 12)
    return _median_sum(np.sort(second), np.sort(-first), spread, is_triangle=False)


def paired_shift(differences: Floats) -> Estimate:
    """Hodges-Lehmann: the median of the Walsh averages, with Tukey's interval."""
    n, halves = len(differences), np.sort(differences) / 2
    return _median_sum(halves, halves, np.sqrt(n * (n + 1) * (2 * n + 1) / 24), is_triangle=True)


def _median_sum(left: Floats, right: Floats, spread: float, *, is_triangle: bool) -> Estimate:
    n_sums = len(left) * (len(left) + 1) // 2 if is_triangle else len(left) * len(right)
    n_outside = int(np.floor(n_sums / 2 - _Z * spread + 0.5))
    edge = max(n_outside - 1, 0)
    places = [(n_sums - 1) // 2, n_sums // 2, edge, n_sums - 1 - edge]
    if n_sums <= _MOST_LISTED_PAIRS:
        sums = np.add.outer(left, right)
        found = np.partition(sums[np.triu_indices(len(left))] if is_triangle else sums.ravel(), places)[places]
    else:
        found = np.array([_nth_sum(left, right, place, is_triangle) for place in places])
    # So few people that not even the extremes make an interval.
    low, high = found[2:] if n_outside > 0 else (np.nan, np.nan)
    return Estimate(found[:2].mean(), low, high)


def _nth_sum(left: Floats, right: Floats, place: int, is_triangle: bool) -> float:
    starts = np.arange(len(left)) if is_triangle else np.zeros(len(left), int)
    low, high = left[0] + right[0], left[-1] + right[-1]
    for _ in range(48):
        middle = (low + high) / 2
        if np.maximum(np.searchsorted(right, middle - left, "right") - starts, 0).sum() > place:
            high = middle
        else:
            low = middle
    nearest = left + right[np.minimum(np.searchsorted(right, (2 * low - high) - left), len(right) - 1)]
    return nearest[np.abs(nearest - high).argmin()]


def _mean_signs(values: Floats, others: Floats) -> Floats:
    """For each value, the share of `others` below it less the share above."""
    others = np.sort(others)
    return (np.searchsorted(others, values, "left") + np.searchsorted(others, values, "right")) / len(others) - 1


def rank_biserial(
    first: Floats, second: Floats, people: tuple[NDArray[np.intp], NDArray[np.intp]] | None = None
) -> Estimate:
    """Cliff's delta. `people` numbers each value's person, where some are in both samples (Obuchowski 1997)."""
    above, below = _mean_signs(second, first), -_mean_signs(first, second)
    delta = above.mean()
    parts = [(signs - delta) / np.sqrt(len(signs) * (len(signs) - 1)) for signs in (below, above)]
    shares = np.concatenate(parts)
    if people is not None:
        shares = np.bincount(np.concatenate(people), shares)
    return _bounded(delta, (shares**2).sum(), min(len(first), len(second)))


def matched_rank_biserial(differences: Floats) -> Estimate:
    """The ranks of the gains less those of the losses, over all ranks; ties at zero take no part."""
    changes = differences[differences != 0]
    n, signs = len(changes), _mean_signs(changes, -changes)
    correlation = (n * signs.sum() + np.sign(changes).sum()) / (n * (n + 1))
    return _bounded(correlation, 4 * signs.var(ddof=1) / n if n > 1 else 0, n)


def _bounded(value: float, variance: float, n: int) -> Estimate:
    """Cliff's interval for a measure from -1 to 1, and Feng and Cliff's where the samples do not overlap."""
    if abs(value) > 1 - 1e-12:
        limit = (n - _Z**2) / (n + _Z**2)
        return Estimate(1.0, limit, 1.0) if value > 0 else Estimate(-1.0, -1.0, -limit)
    reach, room = special.stdtrit(n - 1, UPPER) * np.sqrt(variance), 1 - value**2
    half = reach * np.hypot(room, reach)
    return Estimate(value, *((value * room + side * half) / (room + reach**2) for side in (-1, 1)))


def superiority(first: Floats, second: Floats) -> Estimate:
    """The chance that a person of `second` has the higher value; a tie counts half."""
    return Estimate(*((end + 1) / 2 for end in rank_biserial(first, second)))


def hedges_g(first: Floats, second: Floats) -> Estimate:
    df = len(first) + len(second) - 2
    pooled = np.sqrt((first.var() * len(first) + second.var() * len(second)) / df)
    g = (second.mean() - first.mean()) / pooled * (1 - 3 / (4 * df - 1))
    half = _Z * np.sqrt(1 / len(first) + 1 / len(second) + g**2 / (2 * (df + 2)))
    return Estimate(g, g - half, g + half)


def partial_eta_squared(f: float, df_effect: float, df_error: float) -> Estimate:
    low, high = _noncentralities(lambda shift: special.ncfdtr(df_effect, df_error, shift, f), f * df_effect)
    n, value = df_effect + df_error + 1, f * df_effect / (f * df_effect + df_error)
    return Estimate(value, min(low / (low + n), value), max(high / (high + n), value))


def chi_square_effect(chi_square: float, df: int, most: float) -> Estimate:
    """A chi-square over the most that it can be, as epsilon squared and Kendall's W are."""
    low, high = _noncentralities(lambda shift: special.chndtr(chi_square, df, shift), chi_square)
    return Estimate(chi_square / most, low / most, min(max(high, chi_square) / most, 1))


def _noncentralities(cdf: Callable[[float], float], near: float) -> tuple[float, float]:
    def solved(target: float) -> float:
        top = 100 + 10 * near
        if not cdf(0) > target:
            return 0.0
        if not cdf(top) < target:
            return top
        # Far in its tail the distribution function gives NaN for 0.
        return optimize.brentq(lambda shift: np.fmax(cdf(shift), 0) - target, 0, top, xtol=1e-6)

    return solved(UPPER), solved(1 - UPPER)
