"""The one list of SQL functions that dbt, the command line and `hypnodb.connect` share."""

import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection


@dataclass(frozen=True)
class SqlFunction:
    """An Arrow UDF: `call` takes one Arrow array per parameter, NULLs included, and returns one."""

    name: str
    parameters: dict[str, str]
    returns: str
    description: str
    call: Callable[..., Any]


@cache
def sql_functions() -> tuple[SqlFunction, ...]:
    package = import_module(f"{__package__}.sql_functions")
    modules = (import_module(f"{package.__name__}.{m.name}") for m in pkgutil.iter_modules(package.__path__))
    return tuple(function for module in modules for function in module.FUNCTIONS)


def register_functions(connection: "DuckDBPyConnection") -> None:
    create: Any = connection.create_function
    for function in sql_functions():
        create(
            function.name,
            function.call,
            [connection.sqltype(name) for name in function.parameters.values()],
            connection.sqltype(function.returns),
            type="arrow",
            # Otherwise DuckDB does not let a function return NULL.
            null_handling="special",
        )
