"""CPU time, and what a benchmark reports."""

import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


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
    """The least CPU time of `work`, with that of the processes it waited for, and its result."""
    times = []
    for _ in range(repeats):
        before = _cpu_now_s()
        result = work()
        times.append(_cpu_now_s() - before)
    return min(times), result
