"""Selects a model's terms with a bootstrapped lasso."""

import warnings

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import lasso_path

from hypnodb.analyses.stats.basics import PERSON, Floats
from hypnodb.analyses.stats.models import Model
from hypnodb.analyses.stats.terms import Term

# As shares of the least penalty that keeps nothing.
_PENALTIES = np.geomspace(1.5, 0.01, 16)


def selection_shares(full: Model, outcome: str, n_bootstraps: int, seed: int) -> dict[Term, float]:
    """How often each term is kept, at the penalty that best predicts the people whom a sample leaves out."""
    if not full.design.columns:
        return {}
    x, y = (_standardised(values) for values in (full.design.matrix[:, 1:], full.rows[outcome].to_numpy(float)))
    people, random = pd.factorize(full.rows[PERSON], sort=True)[0], np.random.default_rng(seed)
    penalties = _PENALTIES * max(np.abs(x.T @ y).max() / len(y), 1e-9)
    errors, is_kept = np.zeros(len(penalties)), []
    for _ in range(n_bootstraps):
        times_drawn = np.bincount(random.integers(full.n_people, size=full.n_people), minlength=full.n_people)[people]
        drawn = np.repeat(np.arange(len(y)), times_drawn)
        centred_x, centred_y = x - x[drawn].mean(axis=0), y - y[drawn].mean()
        path = _path(centred_x[drawn], centred_y[drawn], penalties)
        errors += ((centred_y[:, None] - centred_x @ path)[times_drawn == 0] ** 2).sum(axis=0)
        is_kept.append(path != 0)
    at_best = np.array(is_kept)[:, :, errors.argmin()]
    return {term: at_best[:, np.array(columns) - 1].any(axis=1).mean() for term, columns in full.design.columns.items()}


def _standardised(values: Floats) -> Floats:
    return (values - values.mean(axis=0)) / values.std(axis=0)


def _path(x: Floats, y: Floats, penalties: Floats) -> Floats:
    with warnings.catch_warnings():
        # Only at the least penalties, in a sample with fewer people than terms; such fits never predict best.
        warnings.simplefilter("ignore", ConvergenceWarning)
        return lasso_path(np.asfortranarray(x), y, alphas=penalties, precompute=False, check_input=False)[1]
