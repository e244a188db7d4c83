"""Local processes and a real Dask cluster on the loopback address."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import closing, contextmanager

import polars as pl
import pytest

import hypnodb
from hypnodb.core.warehouse import Warehouse
from hypnodb.ingest import cluster
from hypnodb.ingest.executors import LocalProcesses, WorkerDied
from hypnodb.ingest.lake_tables import lake_tables
from hypnodb.ingest.study.plugins import foreign_entries
from hypnodb.pipeline.folders import open_folders
from hypnodb.pipeline.revision import revising
from tests.support import running
from tests.support.comparing import contents
from tests.support.made import write
from tests.support.running import QUIET, environment, raw_tables, rows
from tests.support.small_study import record, write_small_study


def test_only_the_task_that_kills_its_worker_fails():
    def work(number):
        return os._exit(9) if number == 2 else os.environ["OPENBLAS_NUM_THREADS"] * number

    with closing(LocalProcesses(2)) as executor:
        assert dict(executor.run(work, [1, 2, 3, 4])) == {1: "1", 2: WorkerDied(), 3: "111", 4: "1111"}


def test_a_night_whose_worker_died_is_a_finding_and_is_tried_again(tmp_path, monkeypatch):
    study = write_small_study(tmp_path / "s")
    query = "select night_id, file from raw.findings where check_name = 'signals_not_analysed'"
    with monkeypatch.context() as patch:
        patch.setattr(running.InProcess, "run", lambda _, work, tasks: ((task, WorkerDied()) for task in tasks))
        with raw_tables([study], tmp_path / "w") as connection:
            assert rows(connection, query) == [{"night_id": "s/p1", "file": "p1.edf"}]
    with raw_tables([study], tmp_path / "w") as connection:
        assert rows(connection, query) == []


@contextmanager
def dask(*arguments):
    """Each in its own process, which ends with the block."""
    command = [sys.executable, "-m", "dask", *map(str, arguments), "--host", "127.0.0.1", "--no-dashboard"]
    with subprocess.Popen(
        [*command, "--dashboard-address", "127.0.0.1:0"], env=environment(), stderr=subprocess.DEVNULL
    ) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    """Its address, and its two workers' processes."""
    distributed = pytest.importorskip("distributed")
    folder = tmp_path_factory.mktemp("cluster")
    with dask("scheduler", "--port", 0, "--scheduler-file", folder / "scheduler.json") as process:
        while not (folder / "scheduler.json").exists() or not (text := (folder / "scheduler.json").read_text()):
            assert process.poll() is None
            time.sleep(0.1)
        address = json.loads(text)["address"]
        worker = ("worker", address, "--nthreads", 1, "--no-nanny", "--local-directory", folder)
        with dask(*worker) as first, dask(*worker) as second:
            with distributed.Client(address, set_as_default=False) as client:
                client.wait_for_workers(2, timeout=300)
            yield address, [first, second]


def test_an_unreachable_scheduler_is_an_error_at_the_start(tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "_CONNECT_S", 1)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(hypnodb.HypnodbError, match="No Dask scheduler answers"):
            hypnodb.build(
                write_small_study(tmp_path / "s"),
                warehouse=tmp_path / "w",
                scheduler=f"127.0.0.1:{unused.getsockname()[1]}",
            )


def test_a_worker_of_another_version_or_without_the_files_is_an_error_at_the_start(scheduler, tmp_path, monkeypatch):
    with pytest.raises(hypnodb.HypnodbError, match=r"cannot see or use .*elsewhere"):
        cluster.DaskWorkers(scheduler[0], [tmp_path / "elsewhere"], tmp_path / "lake")
    monkeypatch.setattr(cluster, "VERSION", "9.9")
    with pytest.raises(hypnodb.HypnodbError, match=r"this build has 9\.9"):
        cluster.DaskWorkers(scheduler[0], [], tmp_path / "lake")


def test_a_plugins_measure_runs_on_a_cluster_that_lacks_its_file(scheduler, tmp_path):
    study, warehouse = write_small_study(tmp_path / "s"), Warehouse(tmp_path / "w")
    text = (
        "import os, hypnodb\n@hypnodb.measure(role='central_eeg')\ndef place(signal): return {'parent': os.getppid()}"
    )
    with hypnodb.use_plugins(plugin := write(tmp_path / "mine.py", text)), revising(warehouse, QUIET) as revision:
        assert foreign_entries()
        plugin.unlink()
        revision.start_workers([study], None, scheduler[0])
        revision.read_studies(open_folders([study], warehouse, None))
    (stored,) = warehouse.lake.glob("nights/own_values_place/*/*")
    assert pl.read_parquet(stored)["parent"].item() in [worker.pid for worker in scheduler[1]]


def test_a_build_does_not_wait_for_ever_on_paused_workers(scheduler, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_LOOK_EVERY_S", 1)
    monkeypatch.setattr(cluster, "_WAIT_FOR_WORKER_S", 2)

    # As text, since the workers cannot import this module.
    pause_above = eval("lambda share, dask_worker: setattr(dask_worker.memory_manager, 'memory_pause_fraction', share)")

    with closing(cluster.DaskWorkers(scheduler[0], [], tmp_path)) as workers:
        workers._client.run(pause_above, 1e-9)
        while not workers._is_paused():
            time.sleep(0.1)
        try:
            with pytest.raises(hypnodb.HypnodbError, match="paused for want of memory"):
                list(workers.run(abs, [1]))
        finally:
            workers._client.run(pause_above, 0.8)


def test_a_cluster_gives_what_a_local_build_gives_though_a_worker_is_killed(scheduler, tmp_path, monkeypatch):
    address, workers = scheduler
    study, warehouse = write_small_study(tmp_path / "s"), Warehouse(tmp_path / "cluster")
    for number in range(2, 10):
        record(study / f"p{number}.edf", number)
    write(study / "broken.edf", "not a recording")

    def kill_half_way(activity, done=0, total=0):
        if activity.startswith("Analysing") and done == 3:
            workers[0].kill()

    with monkeypatch.context() as patch:
        patch.setattr(QUIET, "progress", kill_half_way)
        with revising(warehouse, QUIET) as revision:
            revision.start_workers([study], None, address)
            revision.read_studies(open_folders([study], warehouse, None))
    assert workers[0].wait(10) != 0

    # The marts rest on the lake alone.
    tables = [f"raw.{name}" for name in (*lake_tables(), "studies")]
    with raw_tables([study], tmp_path / "local") as local:
        monkeypatch.setattr(running.InProcess, "run", None)
        with raw_tables([study], warehouse.folder) as clustered:
            assert contents(clustered, tables) == contents(local, tables)
