"""Runs a measure that has a time limit. Each worker keeps a subprocess for that, since one takes a while to start."""

import threading
from collections.abc import Callable
from functools import partial
from typing import Any

from hypnodb.core.plugins import with_plugins
from hypnodb.core.subprocesses import ProcessDied, Subprocess, TimeLimitReached
from hypnodb.ingest.executors import SINGLE_THREADED

_START_S = 600
_kept = threading.local()


class ProcessEnded(Exception):
    def __init__(self, *, has_timed_out: bool) -> None:
        self.has_timed_out = has_timed_out


def run_isolated(work: Callable[[Any], Any], task: object, timeout_s: float) -> Any:
    """What `work` returns or raises. The time that the process takes to start and to load plug-ins does not count."""
    if not hasattr(_kept, "process") or not _kept.process.is_running:
        _kept.process = Subprocess(SINGLE_THREADED)
    try:
        _kept.process.run(partial(_result_or_error, with_plugins(callable), work), time_s=_START_S)
        return _kept.process.run(partial(_result_or_error, with_plugins(work), task), time_s=timeout_s)
    except (TimeLimitReached, ProcessDied) as end:
        raise ProcessEnded(has_timed_out=isinstance(end, TimeLimitReached)) from None


def _result_or_error(work: Callable[[Any], Any], task: object) -> Any:
    """An error that is returned is raised in the worker, where it becomes a finding."""
    try:
        return work(task)
    except Exception as error:
        return error
