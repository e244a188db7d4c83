"""Runs the per-night work on a Dask cluster whose workers share a file system with the build."""

import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from hypnodb.core.errors import HypnodbError, UsageError
from hypnodb.core.fingerprints import ingest_version, numeric_versions
from hypnodb.core.own_files import scratch_file
from hypnodb.core.plugins import loaded_plugins, with_plugins
from hypnodb.core.version import VERSION
from hypnodb.core.wording import install_advice, some_of
from hypnodb.ingest.executors import Result, Task, WorkerDied

_CONNECT_S = 10
# Time for a batch system to start the first worker, or to replace the last one.
_WAIT_FOR_WORKER_S = 60
_LOOK_EVERY_S = 5


class DaskWorkers:
    """Checks the workers at once, so that a wrong cluster fails before any work is done."""

    def __init__(self, address: str, studies: Sequence[Path], lake: Path) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise UsageError(f"--scheduler needs Dask. Run: {install_advice('cluster')}") from None
        self._address = address
        try:
            self._client = Client(address, timeout=_CONNECT_S, set_as_default=False)
        except (OSError, ValueError, TimeoutError) as error:
            raise HypnodbError(
                f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`, and give the "
                "address that it prints."
            ) from None
        try:
            self._wait_for_a_worker()
            self._check_workers(studies, lake)
        except BaseException:
            self.close()
            raise

    def _wait_for_a_worker(self) -> None:
        try:
            self._client.wait_for_workers(1, timeout=_WAIT_FOR_WORKER_S)
        except (OSError, TimeoutError):
            raise HypnodbError(
                f"The scheduler at {self._address} has no worker. Start some with `dask worker {self._address}`."
            ) from None

    def _check_workers(self, studies: Sequence[Path], lake: Path) -> None:
        # A folder of the same name on the worker's own disk would lack this file.
        with scratch_file(lake) as token:
            token.touch()
            answers = self._client.run(problem_of_worker, code_version(), list(studies), token, on_error="return")
        for worker, answer in sorted(answers.items()):
            if isinstance(answer, BaseException):
                answer = f"cannot run hypnodb {VERSION} ({answer}). Install it there"
            if answer:
                raise HypnodbError(f"The worker {worker} {answer}.")

    def run(self, work: Callable[[Task], Result], tasks: Sequence[Task]) -> Iterator[tuple[Task, Result | WorkerDied]]:
        """Dask runs a dead worker's tasks again elsewhere, and gives up on one that keeps killing them."""
        from concurrent.futures import CancelledError

        from distributed import KilledWorker

        # Wrapped, since Dask would otherwise take the tasks' dataclasses apart in search of futures.
        jobs = [_Job(with_plugins(work), task, code_version()) for task in tasks]
        waiting = dict(zip(self._client.map(_run_job, jobs, pure=False), tasks, strict=True)) if jobs else {}
        finished: SimpleQueue[Any] = SimpleQueue()
        for future in waiting:
            future.add_done_callback(finished.put)
        paused_s = 0
        while waiting:
            try:
                future = finished.get(timeout=_LOOK_EVERY_S)
                outcome = _outcome(future, KilledWorker)
            except Empty:
                paused_s = paused_s + _LOOK_EVERY_S if self._is_paused() else 0
                if not self._client.scheduler_info()["workers"]:
                    self._wait_for_a_worker()
                if paused_s > _WAIT_FOR_WORKER_S:
                    raise HypnodbError(
                        f"Every worker of {self._address} is paused for want of memory. Give each 2 GB or more, and "
                        "build again to go on from the work that was done."
                    ) from None
            except CancelledError:
                raise HypnodbError(
                    f"The scheduler at {self._address} was lost. Build again to go on from the work that was done."
                ) from None
            else:
                yield waiting.pop(future), outcome

    def _is_paused(self) -> bool:
        """Dask pauses a worker at 80 % of its memory, and one that holds no results never gets below that again."""
        workers = self._client.scheduler_info(n_workers=-1)["workers"].values()
        are_idle = [one["status"] == "paused" and not one["metrics"]["task_counts"].get("executing") for one in workers]
        return bool(are_idle) and all(are_idle)

    def close(self) -> None:
        self._client.close()


class _Job:
    def __init__(self, work: Callable[[Any], Any], task: object, version: str) -> None:
        self.work, self.task, self.version = work, task, version


def _run_job(job: _Job) -> Any:
    # A worker that joins after the start has not been checked.
    if problem := problem_of_worker(job.version, [], None):
        raise HypnodbError(f"A worker {problem}.")
    return job.work(job.task)


def _outcome(future: Any, killed: type[Exception]) -> Any:
    try:
        return future.result()
    except killed:
        return WorkerDied()


def code_version() -> str:
    packages = "".join(f" with {one.origin} {one.package_version}" for one in loaded_plugins() if one.package_version)
    libraries = "NumPy {}, SciPy {}, MNE {}".format(*numeric_versions())
    return f"{VERSION} ({ingest_version()[:8]}; {libraries}){packages}"


def problem_of_worker(version: str, studies: Sequence[Path], token: Path | None) -> str | None:
    """Runs on a worker, and also keeps its numerics to one thread a task."""
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)
    if version != code_version():
        return f"has hypnodb {code_version()}, but this build has {version}. Install the same version on both"
    unseen = [str(folder) for folder in studies if not folder.is_dir() or not any(folder.iterdir())]
    unseen += [str(token.parent)] if token and not (token.exists() and os.access(token.parent, os.W_OK)) else []
    if unseen:
        return f"cannot see or use {some_of(unseen)}. Studies and the warehouse need one path on a shared file system"
    return None
