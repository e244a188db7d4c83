"""Gives dbt its database: the cursor that a build lends it, and otherwise a scratch copy of the warehouse."""

from typing import Any

from dbt.adapters.duckdb.plugins import BasePlugin
from dbt_common.exceptions import DbtRuntimeError
from duckdb import DuckDBPyConnection

from hypnodb.core.errors import HypnodbError
from hypnodb.core.warehouse import CATALOG, Warehouse
from hypnodb.pipeline.dbt_runner import Lent
from hypnodb.pipeline.scratch_copy import attach_scratch_copy


class Plugin(BasePlugin):
    def configure_connection(self, conn: DuckDBPyConnection) -> None:
        if Lent.cursor is None:
            try:
                attach_scratch_copy(conn, Warehouse())
            except HypnodbError as error:
                raise DbtRuntimeError(f"{error} dbt finds the warehouse by HYPNODB_WAREHOUSE.") from None

    def modify_cursor(self, cursor: DuckDBPyConnection) -> Any:
        # The macros that find the lake are in that catalog.
        return Lent.cursor() if Lent.cursor else cursor.execute(f"set search_path = 'memory.main,{CATALOG}.main'")
