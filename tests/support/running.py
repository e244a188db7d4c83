"""Runs as little of a build as a test needs."""

import os
import re
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import duckdb
from threadpoolctl import threadpool_limits

import hypnodb
from hypnodb.core.registry import register_functions
from hypnodb.core.warehouse import Warehouse
from hypnodb.ingest.lake import Lake
from hypnodb.ingest.measures.declaration import ON_ROWS, measures_on
from hypnodb.pipeline import revision, stages
from hypnodb.pipeline.dbt_runner import PROJECT
from hypnodb.pipeline.folders import open_folders
from hypnodb.pipeline.previewing import preview_study
from hypnodb.pipeline.raw_layer import RawLayer
from hypnodb.pipeline.record import Contents
from hypnodb.pipeline.reporting import Reporter
from hypnodb.pipeline.stages.lake import later_sources

ROOT = Path(hypnodb.__file__).parents[1]
QUIET = Reporter(is_quiet=True)


class InProcess:
    """An executor without workers. BLAS has one thread as in theirs, since more would round differently."""

    def __init__(self, jobs=None):
        pass

    def run(self, work, tasks):
        with threadpool_limits(1):
            yield from ((task, work(task)) for task in tasks)

    def close(self):
        pass


def recognise(folder):
    """The study's files, tables, nights and findings. Milliseconds."""
    return preview_study(folder)


def in_process():
    """Builds within it start no workers."""
    return mock.patch.object(revision, "LocalProcesses", InProcess)


@contextmanager
def ingested(studies, folder):
    """A revision that has read the studies into the lake, and published nothing."""
    warehouse = Warehouse(folder)
    with in_process(), revision.fewer_collections():
        read = revision.Revision(warehouse, Lake(warehouse.lake), Contents(), QUIET)
        read.read_studies(open_folders(studies, warehouse, None))
        yield read


def raw_tables(studies, folder):
    """A connection on which `raw.<table>` shows what ingest and the signal pass wrote. No dbt."""
    with ingested(studies, folder) as read:
        connection = duckdb.connect(config=read.warehouse.connection_settings())
        connection.execute("attach ':memory:' as hypnodb; set search_path = 'memory.main,hypnodb.main'")
        register_functions(connection)
        raw = RawLayer(connection, read.snapshots(), read.build.studies, [])
    raw.publish_macros()
    for name in raw.tables:
        raw.view(name)
    return connection


@contextmanager
def draft_of(studies, folder, *models):
    """A draft with the named models and all that they rest on, short of the audit."""
    from hypnodb.pipeline.draft import drafted

    with ingested(studies, folder) as read, drafted(read.draft_inputs(read.snapshots())) as draft:
        in_folders = [
            path.stem for one in models if one.startswith("path:") for path in (PROJECT / one[5:]).glob("*.sql")
        ]
        wanted = draft.models.plan.ancestors([*models, *in_folders])
        needs_workers = bool(wanted & draft.models.plan.resting_on(["topics", *later_sources()]))
        if needs_workers:
            queries = " ".join(query for one in measures_on(ON_ROWS).values() for query in one.uses_rows.values())
            wanted |= draft.models.plan.ancestors(["second_powers", *re.findall(r"\w+", queries)])
        plan = draft.models.plan
        plan.models = {name: model for name, model in plan.models.items() if name in wanted}
        for stage in stages.STAGES[: 4 if needs_workers else 1]:
            stage(draft)
        yield draft


def build_models(studies, folder, *models):
    """A connection with the named models and all that they rest on, and `raw.*`. A few seconds: no audit.

    Put a module's made nights into one study, and call this once.
    """
    with draft_of(studies, folder, *models):
        pass
    connection, warehouse = raw_tables(studies, folder), Warehouse(folder)
    for name, catalog in (("marts", "hypnodb"), ("work", "work")):
        connection.execute(f"attach '{warehouse.draft_of(catalog)}' as {name} (read_only)")
    return connection.execute("set search_path = 'memory.main,marts.main,work.main,hypnodb.main'")


def rows(connection, query, *parameters):
    result = connection.execute(query, list(parameters))
    names = [column[0] for column in result.description]
    return [dict(zip(names, row, strict=True)) for row in result.fetchall()]


def value(connection, query, *parameters):
    ((found,),) = connection.execute(query, list(parameters)).fetchall()
    return found


def not_finite(connection):
    """The columns of any table that hold NaN or infinity, where a missing value must be NULL."""
    columns = connection.sql("""
        select table_name, list(column_name) from duckdb_columns() semi join duckdb_tables() using (table_oid)
        where data_type in ('DOUBLE', 'FLOAT') and schema_name = 'main' group by table_name
    """).fetchall()
    found = []
    for table, names in columns:
        (counts,) = rows(connection, f"select count(nullif(isfinite(columns({names})), true)) from {table}")
        found += [(table, name) for name, count in zip(names, counts.values(), strict=True) if count]
    return found


def differences(connection, table, expected_file, keys, tolerance=1e-6):
    """The expected rows, of the warehouse's studies, that the table lacks or has other values for."""
    expected = f"(from read_csv('{expected_file}') where split_part(night_id, '/', 1) in (select study from studies))"
    assert value(connection, f"select count(*) from {expected}") > 0
    agrees = " and ".join(
        f"coalesce(abs(ours.{name} - theirs.{name}) <= {tolerance} * abs(theirs.{name}) + 1e-9, "
        f"ours.{name} is null and theirs.{name} is null)"
        for name in connection.sql(expected).columns
        if name not in keys
    )
    joined = f"{expected} as theirs left join {table} as ours using ({', '.join(keys)})"
    return rows(connection, f"select theirs, ours from {joined} where ours.night_id is null or not ({agrees})")


def command(*arguments):
    return [sys.executable, "-m", "hypnodb", *map(str, arguments)]


def environment(**more):
    return os.environ | {"PYTHONPATH": str(ROOT)} | more


def run_hypnodb(*arguments, **options):
    """The command line, in a process of its own."""
    options = {"env": environment(), "timeout": 900} | options
    return subprocess.run(command(*arguments), capture_output=True, encoding="utf-8", check=False, **options)
