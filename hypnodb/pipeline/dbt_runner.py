"""Runs dbt in this process, out of the user's sight: to compile the project, and to build users' own models."""

import inspect
import logging
import os
import shutil
import threading
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import duckdb

from hypnodb.core.earlier_formats import forget_compiled_variants
from hypnodb.core.errors import HypnodbError
from hypnodb.core.fingerprints import fingerprint
from hypnodb.core.modules import folder_of
from hypnodb.core.own_files import OutputFolder, written_beside
from hypnodb.core.warehouse import Warehouse
from hypnodb.pipeline.reporting import Reporter

PROJECT = folder_of("hypnodb.dbt_project")
_PARSED = "partial_parse.msgpack"
_FLAGS = (
    "--no-send-anonymous-usage-stats",
    "--no-write-json",
    "--no-version-check",
    "--no-use-colors",
    # The cache serves to find existing tables, which nothing here asks for.
    "--no-populate-cache",
)
# dbt keeps its state in globals.
_ONE_AT_A_TIME = threading.Lock()


class ModelsFailed(HypnodbError):
    """The project could not be compiled."""


class Lent:
    """The cursor that a build lends to dbt. The profile then names no path, so it serves every warehouse."""

    cursor: Callable[[], Any] | None = None


def run_dbt(
    arguments: Sequence[str],
    project: Path,
    output: Path,
    cursor: Callable[[], Any],
    reporter: Reporter,
    manifest: Any = None,
) -> Any:
    """Gives dbt's outcome. dbt gets no database but through `cursor`, and writes target/ and logs/ to `output`."""
    options = {
        "--project-dir": project,
        "--profiles-dir": PROJECT,
        "--target-path": output / "target",
        "--log-path": output / "logs",
        "--log-level": "info" if reporter.is_verbose else "none",
        "--log-level-file": "debug" if reporter.is_verbose else "info",
    }
    command = [*arguments, *_FLAGS, *(str(part) for option in options.items() for part in option)]
    with dbt_session(cursor) as runner:
        outcome = runner(manifest).invoke(command)
    if isinstance(outcome.exception, KeyboardInterrupt):
        raise outcome.exception
    return outcome


@contextmanager
def dbt_session(cursor: Callable[[], Any] | None = None) -> Iterator[Any]:
    """Gives the class `dbtRunner`. dbt takes seconds to import, so that waits until now."""
    _import_dbt()
    from dbt.adapters.duckdb.connections import DuckDBConnectionManager
    from dbt.cli.main import dbtRunner

    with _ONE_AT_A_TIME, _own_environment():
        _spare_module_searches()
        Lent.cursor = cursor
        try:
            yield dbtRunner
        finally:
            Lent.cursor = None
            DuckDBConnectionManager.close_all_connections()


def parsed_manifest(reporter: Reporter) -> Any:
    """Parsing is slow, so the user's cache keeps what lets dbt parse only the files that changed."""
    cached = user_cache() / f"{fingerprint(str(PROJECT))}-{_PARSED}"
    with TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        parsed = Path(scratch, "target", _PARSED)
        parsed.parent.mkdir()
        with suppress(OSError):
            shutil.copyfile(cached, parsed)
        manifest = _without_database(["parse"], Path(scratch), reporter)
        with suppress(OSError), written_beside(cached) as draft:
            shutil.copyfile(parsed, draft)
    return manifest


def compiled_manifest(reporter: Reporter) -> Any:
    """No model can ask a database while it is compiled, so this holds for all warehouses and names nothing of any."""
    forget_compiled_variants(user_cache())
    manifest = parsed_manifest(reporter)
    with TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        arguments = ["compile", "--no-introspect", "--select", "resource_type:model", "--indirect-selection", "empty"]
        compiled = _without_database(arguments, Path(scratch), reporter, manifest)
    manifest.nodes |= {result.node.unique_id: result.node for result in compiled.results}
    return manifest


def _without_database(arguments: Sequence[str], output: Path, reporter: Reporter, manifest: Any = None) -> Any:
    outcome = run_dbt([*arguments, "--vars", "{is_plan: true}"], PROJECT, output, duckdb.connect, reporter, manifest)
    if not outcome.success:
        raise ModelsFailed(f"dbt could not compile {PROJECT}. The last warehouse is unchanged.\n{outcome.exception}")
    return outcome.result


def user_cache() -> Path:
    from platformdirs import user_cache_path

    return user_cache_path("hypnodb")


def keep_log(warehouse: Warehouse, output: Path) -> None:
    logs, name = _log_folder(warehouse)
    with suppress(OSError, HypnodbError), logs.writing(name) as draft:
        shutil.copyfile(output / "logs" / "dbt.log", draft)


def forget_names(warehouse: Warehouse) -> None:
    """dbt's log names the studies' own models."""
    forget_compiled_variants(user_cache())
    _log_folder(warehouse)[0].remove_others(also=[path.name for path in warehouse.logs.glob("dbt.log*")])


def _log_folder(warehouse: Warehouse) -> tuple[OutputFolder, str]:
    """Where the log of dbt's last run is kept. A user's own dbt project may have taken the usual name."""
    receipt = warehouse.logs / warehouse.receipt_name
    logs = OutputFolder(warehouse.logs, "log", lambda path: b" model hypnodb.main." in path.read_bytes(), receipt)
    return logs, f"dbt-{warehouse.database.stem}.log" if logs.foreign(["dbt.log"]) else "dbt.log"


def _import_dbt() -> None:
    """A library that dbt imports sets up the root logger, which would print every other library's log."""
    handlers = list(logging.root.handlers)
    import_module("dbt.cli.main")
    logging.root.handlers = handlers


def _spare_module_searches() -> None:
    """dbt inspects its callers. For each that has no file, as under `python -m`, Python would search every module."""
    for frame, _ in traceback.walk_stack(inspect.currentframe()):
        if frame.f_code.co_filename.startswith("<"):
            inspect.modulesbyfile.setdefault(frame.f_code.co_filename, "")


@contextmanager
def _own_environment() -> Iterator[None]:
    """A user's settings for their own dbt projects must not steer ours, nor turn usage reports on."""
    before = {name: os.environ.pop(name) for name in list(os.environ) if name.startswith("DBT_")}
    os.environ["DBT_SEND_ANONYMOUS_USAGE_STATS"] = "false"
    folder = Path.cwd()
    try:
        yield
    finally:
        os.chdir(folder)
        del os.environ["DBT_SEND_ANONYMOUS_USAGE_STATS"]
        os.environ.update(before)
