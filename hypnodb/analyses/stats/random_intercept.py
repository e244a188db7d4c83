"""The linear model with a random intercept per person, and Satterthwaite's degrees of freedom.

statsmodels' MixedLM gives the same estimates, but tests them against the normal distribution, which rejects
too often in studies of sleep-lab size. Here the rows are split into each person's mean and the deviations
from it. These are independent, with variance `within + n_rows * between` and `within`, so the model is a
weighted regression with one unknown ratio.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize_scalar

from hypnodb.analyses.stats.basics import Floats, NoResult

_LOG_RATIOS = np.arange(-16.0, 19.0, 2.0)
_NOTHING_LEFT = "The model leaves no variation to test against. It needs more people, or values that vary more."


@dataclass(frozen=True)
class Solution:
    coefficients: Floats
    covariance: Floats
    # The degrees of freedom of a contrast of the coefficients.
    df_of: Callable[[Floats], float]
    # Of one observation about its prediction, the person's own level included.
    sd: float


@dataclass(frozen=True)
class _Strata:
    """Cross products of [design, outcome], for the deviations (size 0) and for the means of each number of rows."""

    sizes: Floats
    counts: Floats
    products: Floats

    def weighted(self, weights: Floats) -> Floats:
        return np.einsum("s,sij->ij", weights, self.products)

    def deviance(self, log_ratio: float, is_restricted: bool) -> float:
        variances = 1 + self.sizes * np.exp(log_ratio)
        logs = 2 * np.log(np.diag(np.linalg.cholesky(self.weighted(1 / variances))))
        n = self.counts.sum() - is_restricted * (len(logs) - 1)
        return n * logs[-1] + self.counts @ np.log(variances) + is_restricted * logs[:-1].sum()

    def best_variances(self, is_restricted: bool) -> Floats:
        """Of each stratum, relative to the variance within people."""
        if len(self.sizes) == 1:
            return np.ones(1)
        near = min(_LOG_RATIOS, key=lambda log_ratio: self.deviance(log_ratio, is_restricted))
        best = minimize_scalar(self.deviance, bounds=(near - 2, near + 2), args=(is_restricted,), method="bounded")
        return 1 + self.sizes * np.exp(best.x)


def solve(outcome: Floats, design: Floats, people: NDArray[np.intp], *, by_likelihood: bool = False) -> Solution:
    """With one row a person this is least squares. `design` starts with the intercept; `people` count from 0.

    `by_likelihood` takes the coefficients from maximum likelihood. Their standard errors always rest on the
    restricted likelihood, since the plain one makes them too small.
    """
    if np.ptp(outcome) <= 1e-12 * np.abs(outcome).max():
        raise NoResult("All values are the same, so there is nothing to test.")
    columns = np.column_stack([design, outcome - outcome.mean()])
    scales = np.sqrt((columns**2).mean(axis=0))
    strata = _strata(columns / scales, people)
    try:
        relative = strata.best_variances(is_restricted=True)
        products = strata.weighted(1 / relative)
        residual = np.linalg.cholesky(products)[-1, -1] ** 2
        unit_covariance = np.asarray(np.linalg.inv(products[:-1, :-1]), np.float64)
        if by_likelihood:
            products = strata.weighted(1 / strata.best_variances(is_restricted=False))
        coefficients = np.asarray(np.linalg.solve(products[:-1, :-1], products[:-1, -1]), np.float64)
    except np.linalg.LinAlgError:
        raise NoResult(_NOTHING_LEFT) from None
    df_left = strata.counts.sum() - design.shape[1]
    if df_left < 1 or residual < 1e-10 * products[-1, -1] or np.linalg.cond(unit_covariance) > 1e13:
        raise NoResult(_NOTHING_LEFT)
    within, units = residual / df_left, scales[-1] / scales[:-1]
    df_of = _satterthwaite(strata, relative, unit_covariance)
    coefficients *= units
    coefficients[0] += outcome.mean()
    return Solution(
        coefficients,
        within * unit_covariance * np.outer(units, units),
        lambda contrast: float(np.clip(df_of(contrast * units), 1, df_left)),
        scales[-1] * np.sqrt(within * (1 + (relative[-1] - 1) / max(strata.sizes[-1], 1))),
    )


def _strata(columns: Floats, people: NDArray[np.intp]) -> _Strata:
    n_rows = np.bincount(people)
    means = np.column_stack([np.bincount(people, column) / n_rows for column in columns.T])
    deviations = columns - means[people]
    if np.abs(deviations[:, -1]).max() < 1e-9:
        # Each person has one value, however often it is repeated.
        return _Strata(np.zeros(1), np.array([len(means)], float), (means.T @ means)[None])
    sizes, counts = np.unique(n_rows, return_counts=True)
    products = [deviations.T @ deviations, *(size * means[n_rows == size].T @ means[n_rows == size] for size in sizes)]
    return _Strata(np.r_[0.0, sizes], np.r_[len(columns) - len(means), counts].astype(float), np.array(products))


def _satterthwaite(strata: _Strata, variances: Floats, covariance: Floats) -> Callable[[Floats], float]:
    if len(variances) == 1:
        return lambda _: np.inf
    # How each stratum's log variance moves with the two components, the second in units of the largest variance.
    slopes = [1 / variances, strata.sizes * variances[-1] / strata.sizes[-1] / variances]
    pulls = [covariance @ strata.weighted(slope / variances)[:-1, :-1] for slope in slopes]
    information = np.array(
        [
            [
                strata.counts @ (slopes[j] * slopes[k])
                - 2 * np.trace(covariance @ strata.weighted(slopes[j] * slopes[k] / variances)[:-1, :-1])
                + np.trace(pulls[j] @ pulls[k])
                for k in (0, 1)
            ]
            for j in (0, 1)
        ]
    )
    # The ridge makes a component that the data cannot tell from the other cost all degrees of freedom.
    uncertainty = 2 * np.linalg.inv(information + 1e-9 * np.eye(2))

    def df_of(contrast: Floats) -> float:
        gradient = np.array([contrast @ pull @ covariance @ contrast for pull in pulls])
        return 2 * (contrast @ covariance @ contrast) ** 2 / (gradient @ uncertainty @ gradient)

    return df_of
