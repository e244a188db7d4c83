"""CPU time, and what a benchmark reports."""

import os
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil
from threadpoolctl import threadpool_limits


@dataclass(frozen=True)
class Comparison:
    work: str
    ours: float
    peer: str
    theirs: float
    # The target, as the most that ours may be over theirs: 1/8 is "8 times faster".
    most_ratio: float
    # How the outputs were found to agree. A benchmark raises if they do not.
    agreement: str = ""
    unit: str = "s"


def _cpu_now_s() -> float:
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def cpu_s(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The least CPU time of `work`, with that of the processes it waited for, and its result.

    BLAS has one thread, as in a worker: idle ones spin, and would be charged to us and to the peers.
    """
    times = []
    with threadpool_limits(1):
        for _ in range(repeats):
            before = _cpu_now_s()
            result = work()
            times.append(_cpu_now_s() - before)
    return min(times), result


@dataclass(frozen=True)
class Cost:
    cpu_s: float
    wall_s: float
    # The most that the process and its workers held together, and that any one worker held.
    peak_gb: float
    worker_peak_gb: float


def cost_of(*command: object) -> Cost:
    """Of a command in a process of its own, start-up included."""
    before_s, started = _cpu_now_s() - time.process_time(), time.monotonic()
    peak = worker_peak = 0
    with tempfile.TemporaryFile() as log:
        process = psutil.Popen(list(map(str, command)), stdout=log, stderr=log)
        while process.poll() is None:
            with suppress(psutil.Error):
                workers = [child.memory_info().rss for child in process.children()]
                peak = max(peak, process.memory_info().rss + sum(workers))
                worker_peak = max(worker_peak, *workers, 0)
            time.sleep(0.05)
        if process.returncode:
            log.seek(0)
            raise RuntimeError(f"{command} failed:\n{log.read().decode(errors='replace')[-2000:]}")
    spent_s = _cpu_now_s() - time.process_time() - before_s
    return Cost(spent_s, time.monotonic() - started, peak / 1e9, worker_peak / 1e9)


def cost_of_build(study: Path, warehouse: Path, *options: str) -> Cost:
    return cost_of(sys.executable, "-m", "hypnodb", "build", study, "--warehouse", warehouse, *options)
