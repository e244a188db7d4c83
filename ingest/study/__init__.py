"""A study: its people and nights, with their pairing, clocks and corrections, and the rows that it gives the lake."""

from importlib import import_module
from typing import Any


def __getattr__(name: str) -> Any:
    """These were in a module of this name. They are imported late, as they bring every table reader along."""
    if name not in ("Study", "recognise_study"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.recognising"), name)
