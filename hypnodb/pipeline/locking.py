"""One build at a time in a warehouse. The system frees the lock of a build that is killed."""

import datetime as dt
import getpass
import os
import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from filelock import FileLock, Timeout

from hypnodb.core.errors import UsageError
from hypnodb.core.warehouse import Warehouse
from hypnodb.ingest.readers.source import WAREHOUSE_MARK


@contextmanager
def lock_warehouse(warehouse: Warehouse, say: Callable[[str], None]) -> Iterator[None]:
    if warehouse.frozen_name:
        raise UsageError(f'The build "{warehouse.frozen_name}" is frozen, and cannot be changed. Use the live one.')
    warehouse.folder.mkdir(parents=True, exist_ok=True)
    mark = warehouse.folder / WAREHOUSE_MARK
    mark.touch()
    lock = FileLock(warehouse.folder / ".lock")
    try:
        lock.acquire(blocking=False)
    except Timeout:
        say(f"Waiting for another build of {warehouse.folder}, by {mark.read_text('utf-8') or 'another process'}.")
        lock.acquire(poll_interval=0.2)
    try:
        mark.write_text(_holder(), "utf-8")
        yield
    finally:
        with suppress(OSError):
            mark.write_text("")
        lock.release()


def _holder() -> str:
    try:
        user = getpass.getuser()
    except (KeyError, OSError):
        user = "a user"
    return f"{user} on {socket.gethostname()} (process {os.getpid()}, since {dt.datetime.now():%H:%M:%S})"
