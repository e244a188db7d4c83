"""Calls a function before each operation that changes a file, which may copy the folder or raise an error."""

import os
import sys
from contextlib import contextmanager
from functools import cache

_CHANGES = ("os.rename", "os.remove", "os.mkdir", "os.rmdir", "shutil.copyfile")
_watchers = []


def _on_event(event, arguments):
    if _watchers and (event in _CHANGES or (event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR))):
        folder, call = watcher = _watchers.pop()
        try:
            path = arguments[1 if event == "shutil.copyfile" else 0]
            is_idle = event == "os.mkdir" and os.path.isdir(path)  # noqa: PTH112
            if str(path).startswith(folder) and not is_idle:
                call(f"{event} {path}")
        finally:
            _watchers.append(watcher)


@cache
def _start_watching():
    """A hook slows every call of id() and the like, and cannot be removed."""
    sys.addaudithook(_on_event)


@contextmanager
def before_each_operation(folder, call):
    _start_watching()
    _watchers.append((str(folder), call))
    try:
        yield
    finally:
        _watchers.clear()


class Killed(BaseException):
    """No handler of ours catches it."""


def failing_at(number, error):
    calls = []

    def call(operation):
        calls.append(operation)
        if len(calls) == number + 1:
            raise error

    return call


def thoroughness():
    """HYPNODB_TEST_ROUNDS multiplies the cases of the slow seeded tests."""
    return int(os.environ.get("HYPNODB_TEST_ROUNDS", "1"))
