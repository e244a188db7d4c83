"""Tells the user how a build is going, on standard error."""

import sys
import time


class Reporter:
    def __init__(self, *, is_quiet: bool = False, is_verbose: bool = False) -> None:
        self.is_quiet, self.is_verbose = is_quiet, is_verbose
        self._is_terminal = sys.stderr.isatty() and not is_verbose
        self._activity, self._shown_at, self._width = "", 0.0, 0

    def say(self, message: str) -> None:
        """Shown even when quiet: use it for what the user must know."""
        self.end_line()
        print(message, file=sys.stderr, flush=True)

    def progress(self, activity: str, done: int = 0, total: int = 0) -> None:
        is_due = time.monotonic() - self._shown_at > (0.1 if self._is_terminal else 15)
        if self.is_quiet or not (is_due or activity != self._activity):
            return
        is_new = activity != self._activity
        self._activity, self._shown_at = activity, time.monotonic()
        line = (
            f"{activity} ... {done:,} of {total:,}"
            if total and (self._is_terminal or not is_new)
            else f"{activity} ..."
        )
        if self._is_terminal:
            print(f"\r{line:<{self._width}}", end="", file=sys.stderr, flush=True)
            self._width = len(line)
        else:
            print(line, file=sys.stderr, flush=True)

    def end_line(self) -> None:
        if self._width:
            print(f"\r{'':<{self._width}}\r", end="", file=sys.stderr, flush=True)
        self._activity, self._width = "", 0
