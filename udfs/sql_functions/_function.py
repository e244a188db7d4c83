"""The shape of a SQL function, and the way between Arrow's columns and NumPy's arrays. NULL is NaN in NumPy."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class SqlFunction:
    """An Arrow UDF: `call` takes one Arrow array per parameter, NULLs included, and returns one."""

    kind: ClassVar[str] = "SQL function"

    name: str
    parameters: dict[str, str]
    returns: str
    description: str
    call: Callable[..., Any]


def numbers(column: pa.ChunkedArray) -> Floats:
    return np.asarray(column.to_numpy(zero_copy_only=False), dtype=np.float64)


def flattened(lists: pa.ChunkedArray) -> tuple[Floats, NDArray[np.int64]]:
    """All values of a list column end to end, and each list's length. A NULL list is empty."""
    lengths = pc.list_value_length(lists).fill_null(0).to_numpy()
    return numbers(pc.list_flatten(lists)), lengths.astype(np.int64)


def each_list(lists: pa.ChunkedArray) -> list[Floats]:
    values, lengths = flattened(lists)
    return np.split(values, np.cumsum(lengths))[:-1]


def nullable(values: ArrayLike) -> pa.Array:
    floats = np.asarray(values, dtype=np.float64)
    return pa.array(floats, mask=~np.isfinite(floats))


def struct_of(fields: Mapping[str, ArrayLike]) -> pa.StructArray:
    return pa.StructArray.from_arrays([nullable(values) for values in fields.values()], names=list(fields))
