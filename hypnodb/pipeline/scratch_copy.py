"""The copy of a warehouse that plain dbt works on. It lasts from one dbt command to the next, until the next build."""

import shutil
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from hypnodb.core.errors import HypnodbError, UsageError
from hypnodb.core.own_files import remove_scratch, written_beside
from hypnodb.core.registry import register_functions
from hypnodb.core.sql_text import literal
from hypnodb.core.warehouse import CATALOG, WORK, Warehouse
from hypnodb.ingest.lake import Lake, Snapshot
from hypnodb.pipeline.raw_layer import RawLayer, files_of
from hypnodb.pipeline.record import Contents, published_contents


def attach_scratch_copy(connection: DuckDBPyConnection, warehouse: Warehouse) -> None:
    """With all that the models read: the lake's tables, what the last build's stages gave, and the SQL functions."""
    contents, snapshots = last_build(warehouse)
    originals = {WORK: warehouse.lake / str(contents.live.work_file), CATALOG: warehouse.database}
    of_build = warehouse.dbt_scratch / f"{contents.live.database_sha256}.copied"
    try:
        for catalog, original in originals.items():
            copy = warehouse.dbt_scratch / f"{catalog}.duckdb"
            # One that was made while a build was being published is of the build before.
            if not (copy.exists() and of_build.exists()):
                remove_scratch(Path(f"{copy}.wal"))
                with written_beside(copy) as draft:
                    shutil.copyfile(original, draft)
            connection.execute(f"attach {literal(copy)} as {catalog}")
        of_build.touch()
    except (OSError, duckdb.IOException) as error:
        raise HypnodbError(
            f"dbt cannot work in {warehouse.dbt_scratch}: {error}. Check that you may write there, and that no "
            "other program has its files open."
        ) from None
    # The views on the lake find their folder by this.
    connection.execute(f"set temp_directory = {literal(f'{warehouse.dbt_scratch.parent}.tmp')}; use {CATALOG}")
    register_functions(connection)
    raw = RawLayer(connection, [one for one in snapshots if one.study], contents.studies, contents.builds)
    raw.files |= files_of(snapshots)
    raw.publish_macros()
    for name in raw.tables:
        raw.view(name)


def last_build(warehouse: Warehouse) -> tuple[Contents, list[Snapshot]]:
    """Raises HypnodbError unless it is whole."""
    warehouse.open(is_quiet=True).close()
    if warehouse.frozen_name:
        raise UsageError(f"{warehouse.database} is a frozen build, which keeps only its finished tables.")
    contents, lake = published_contents(warehouse), Lake(warehouse.lake)
    snapshots = [lake.snapshot(key) for key in contents.live.snapshot_keys]
    if not (contents.is_intact and contents.live.engine_version and all(snapshots)):
        raise HypnodbError(
            f"{warehouse.folder} is from an earlier release, or its files have changed. Run `hypnodb build` first."
        )
    return contents, list(filter(None, snapshots))
