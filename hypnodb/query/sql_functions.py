"""The SQL functions that dbt, the command line and `hypnodb.connect` share, and the way to add one."""

import inspect
import types
import typing
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import duckdb

from hypnodb.core.declarations import Declared, Function, with_entry
from hypnodb.core.errors import UsageError
from hypnodb.core.registry import register_functions, sql_functions
from hypnodb.udfs.sql_functions._function import SqlFunction

__all__ = ["SqlFunction", "register_functions", "sql_function", "sql_functions"]

_TYPES = {float: "DOUBLE", int: "BIGINT", bool: "BOOLEAN", str: "VARCHAR"}


@dataclass(frozen=True)
class DeclaredFunction(SqlFunction):
    declared: Declared | None = None


def sql_function(*, version: int | str = 1) -> Callable[[Function], Function]:
    """Registers a function for use in SQL: in queries, cohorts and a study's own models.

    Its annotations give the types: `float`, `int`, `bool`, `str`, a `list` of one of these, or `numpy.ndarray` for a
    list of numbers. It is called for each row. A NULL argument gives NULL without a call, and NaN becomes NULL.

    Parameters
    ----------
    version
        Own models are built again when its code changes. Raise this for a change elsewhere.

    Examples
    --------
    >>> @sql_function()
    ... def decibels(power: float) -> float:
    ...     return 10 * math.log10(power)
    """

    def register(function: Function) -> Function:
        declared, hints = Declared(function, version), typing.get_type_hints(function)
        names = list(inspect.signature(function).parameters)
        *parameters, returns = (_sql_type(declared.name, name, hints.get(name)) for name in [*names, "return"])
        if not names:
            raise UsageError(f"The SQL function {declared.name} needs a parameter.")
        with duckdb.connect() as connection:
            if connection.execute("from duckdb_functions() where function_name = ?", [declared.name]).fetchone():
                raise UsageError(f"DuckDB has a function {declared.name} already. Choose another name.")
        call = _by_row(function, [_is_array(hints[name]) for name in names])
        entry = DeclaredFunction(
            declared.name, dict(zip(names, parameters, strict=True)), returns, declared.description, call, declared
        )
        return with_entry(function, entry)

    return register


def _by_row(function: Callable[..., Any], are_arrays: list[bool]) -> Callable[..., Any]:
    def call(*columns: Any) -> Any:
        import numpy as np
        import pyarrow as pa

        def result(row: tuple[Any, ...]) -> Any:
            given = (np.array(one, float) if is_array else one for one, is_array in zip(row, are_arrays, strict=True))
            value = None if None in row else function(*given)
            return None if isinstance(value, float | np.floating) and not np.isfinite(value) else value

        return pa.array([result(row) for row in zip(*(column.to_pylist() for column in columns), strict=True)])

    # DuckDB counts the parameters by it.
    vars(call)["__signature__"] = inspect.signature(function).replace(return_annotation=inspect.Signature.empty)
    return call


def _is_array(hint: Any) -> bool:
    return getattr(typing.get_origin(hint) or hint, "__name__", "").lower() == "ndarray"


def _sql_type(function: str, name: str, hint: Any) -> str:
    origin, inner = typing.get_origin(hint), [one for one in typing.get_args(hint) if one is not type(None)]
    if origin in (typing.Union, types.UnionType) and len(inner) == 1:
        return _sql_type(function, name, inner[0])
    if origin is list:
        return f"{_sql_type(function, name, inner[0])}[]"
    if _is_array(hint):
        return "DOUBLE[]"
    if hint not in _TYPES:
        raise UsageError(f'Annotate "{name}" of {function} as float, int, bool, str, a list of one, or numpy.ndarray.')
    return _TYPES[hint]
