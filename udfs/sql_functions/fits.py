"""Fits of decline and of bout survival as SQL functions."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa

from hypnodb.udfs.fits.decay import fit_exponentials, fit_lines
from hypnodb.udfs.fits.weibull import fit_weibulls
from hypnodb.udfs.sql_functions._function import Floats, SqlFunction, each_list, flattened, struct_of


def _fitted(fit: Callable[[Floats, Floats], tuple[Floats, Floats]], x: pa.ChunkedArray, y: pa.ChunkedArray) -> Floats:
    """Lists of one length are fitted together. Padding would make the last digits depend on the other rows."""
    xs, ys = each_list(x), each_list(y)
    rows_by_length: dict[int, list[int]] = {}
    for row, (one_x, one_y) in enumerate(zip(xs, ys, strict=True)):
        if len(one_x) and len(one_y):
            if len(one_x) != len(one_y):
                raise ValueError(f"x and y must be equally long, but have {len(one_x)} and {len(one_y)} values")
            rows_by_length.setdefault(len(one_x), []).append(row)
    results = np.full((2, len(xs)), np.nan)
    for rows in rows_by_length.values():
        results[:, rows] = fit(np.array([xs[row] for row in rows]), np.array([ys[row] for row in rows]))
    return results


def _linear_fit(x: pa.ChunkedArray, y: pa.ChunkedArray) -> pa.Array:
    initial, slope = _fitted(fit_lines, x, y)
    return struct_of({"initial": initial, "slope": slope})


def _exponential_fit(x: pa.ChunkedArray, y: pa.ChunkedArray) -> pa.Array:
    initial, decay = _fitted(fit_exponentials, x, y)
    return struct_of({"initial": initial, "decay": decay})


DECAY = [
    SqlFunction(
        "linear_fit",
        {"x": "DOUBLE[]", "y": "DOUBLE[]"},
        "STRUCT(initial DOUBLE, slope DOUBLE)",
        "Least squares of y = initial + slope * x. Both fields are NULL with under three points.",
        _linear_fit,
    ),
    SqlFunction(
        "exponential_fit",
        {"x": "DOUBLE[]", "y": "DOUBLE[]"},
        "STRUCT(initial DOUBLE, decay DOUBLE)",
        "Least squares of y = initial * exp(-decay * x), on y itself. Both fields are NULL with under three points.",
        _exponential_fit,
    ),
]


def _weibull_fit(durations: pa.ChunkedArray) -> pa.Array:
    shape, scale = fit_weibulls(*flattened(durations))
    return struct_of({"shape": shape, "scale": scale})


SURVIVAL = [
    SqlFunction(
        "weibull_fit",
        {"durations": "DOUBLE[]"},
        "STRUCT(shape DOUBLE, scale DOUBLE)",
        "Two-parameter Weibull by maximum likelihood. Both fields are NULL without two different durations.",
        _weibull_fit,
    )
]
