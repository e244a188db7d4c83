"""Turns columns and their interactions into a design matrix, keeping only what the data can estimate."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np
import pandas as pd

from hypnodb.analyses.stats.basics import PERSON, Floats, is_factor

# A column, or several that interact.
Term = tuple[str, ...]

# Degrees of freedom that a model must leave, among people and among rows.
_SPARE = 2
# An interaction among people is not worth the last of them: every other test would lose its power.
_SPARE_AFTER_INTERACTIONS = 5


def name_of(term: Term) -> str:
    return " × ".join(term)


def main_effects(columns: Sequence[str]) -> list[Term]:
    return [(name,) for name in dict.fromkeys(columns)]


def crossed(columns: Sequence[str], order: int) -> list[Term]:
    """The columns and their interactions up to `order`, the simplest first."""
    return [term for size in range(1, order + 1) for term in combinations(dict.fromkeys(columns), size)]


@dataclass
class Design:
    matrix: Floats
    # Of each column of the matrix; the first is the intercept.
    labels: list[str] = field(default_factory=lambda: ["intercept"])
    columns: dict[Term, list[int]] = field(default_factory=dict)
    # Why a term, or a part of it, is not in the matrix.
    left_out: dict[Term, str] = field(default_factory=dict)


def design_of(frame: pd.DataFrame, terms: Sequence[Term], *, standardise: bool = False) -> Design:
    """Earlier terms have priority. `frame` has no missing values in them.

    Every column is centred, so a factor's coefficient is its level less the reference, averaged over the
    factors that it interacts with, at the mean of the numbers. Tests of terms are then of type III.
    """
    people = pd.factorize(frame[PERSON])[0]
    first_rows = np.unique(people, return_index=True)[1]
    coded = {name: _coded(frame[name], name, standardise) for name in {name for term in terms for name in term}}
    design = Design(np.ones((len(frame), 1)))
    for term in terms:
        if any(set(lost) < set(term) for lost in design.left_out):
            continue
        wanted = coded[term[0]]
        for name in term[1:]:
            wanted = {f"{a} × {b}": left * right for a, left in wanted.items() for b, right in coded[name].items()}
        matrix, labels = _extended(design.matrix, wanted)
        is_between = (matrix == matrix[first_rows][people]).all(axis=0)
        spare = _SPARE_AFTER_INTERACTIONS if len(term) > 1 and is_between[-1] else _SPARE
        if not wanted:
            design.left_out[term] = "has one value only"
        elif matrix.shape[1] > len(frame) - _SPARE or is_between.sum() > len(first_rows) - spare:
            design.left_out[term] = "needs more people"
        else:
            if len(labels) < len(wanted):
                design.left_out[term] = "cannot be told apart from the other terms"
            # What remains of a covariate still adjusts; what remains of an interaction would only mislead.
            if labels and (len(term) == 1 or len(labels) == len(wanted)):
                design.columns[term] = list(range(design.matrix.shape[1], matrix.shape[1]))
                design.matrix, design.labels = matrix, design.labels + labels
    return design


def _coded(values: pd.Series, name: str, standardise: bool) -> dict[str, Floats]:
    if is_factor(values):
        codes, (reference, *others) = pd.factorize(values.array, sort=True)
        share = 1 / (len(others) + 1)
        return {f"{name} ({level} − {reference})": (codes == code) - share for code, level in enumerate(others, 1)}
    numbers = values.to_numpy(float)
    if np.ptp(numbers) <= 1e-12 * np.abs(numbers).max():
        return {}
    centred = numbers - numbers.mean()
    return {f"{name} (per SD)": centred / numbers.std(ddof=1)} if standardise else {name: centred}


def _extended(matrix: Floats, wanted: dict[str, Floats]) -> tuple[Floats, list[str]]:
    """The matrix with those of the columns that add something to it, and their labels."""
    labels = []
    for label, column in wanted.items():
        rest = column - matrix @ np.linalg.lstsq(matrix, column)[0]
        if np.linalg.norm(rest) > 1e-5 * np.linalg.norm(column):
            matrix = np.column_stack([matrix, column])
            labels.append(label)
    return matrix, labels
