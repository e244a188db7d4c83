"""Recognises public data sets. A layout is a `study.toml` in data/layouts/ with a [recognise] table."""

import re
import tomllib
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

from hypnodb.core.modules import folder_of
from hypnodb.core.text_files import decode
from hypnodb.core.wording import did_you_mean

_SEARCHED_BYTES = 65_536
_SEARCHED_FILES = 3


@cache
def _layouts() -> dict[str, dict[str, Any]]:
    paths = sorted((folder_of("hypnodb.data") / "layouts").glob("*.toml"))
    return {path.stem: tomllib.loads(path.read_text("utf-8")) for path in paths}


def layout_for(folder: Path, file_names: Sequence[str], chosen: object = None) -> dict[str, Any]:
    """The settings of the chosen layout, else of the most particular one that the files fit."""
    layouts = _layouts()
    if chosen == "none":
        return {}
    if chosen is None:
        fitting = [name for name in layouts if _fits(layouts[name]["recognise"], folder, file_names)]
        if not fitting:
            return {}
        chosen = max(fitting, key=lambda name: "contains" in layouts[name]["recognise"])
    if not isinstance(chosen, str) or chosen not in layouts:
        raise ValueError(f'layout "{chosen}" is unknown. {did_you_mean(str(chosen), [*layouts, "none"])}')
    return {key: value for key, value in layouts[chosen].items() if key != "recognise"} | {"layout": chosen}


def _fits(rule: dict[str, str], folder: Path, file_names: Sequence[str]) -> bool:
    """`file` is a regular expression on a path; `contains` one on the start of that file."""
    matches = list(filter(re.compile(rule["file"], re.IGNORECASE).search, file_names))
    if "contains" not in rule:
        return bool(matches)
    return any(re.search(rule["contains"], _head(folder / name)) for name in matches[:_SEARCHED_FILES])


def _head(path: Path) -> str:
    try:
        with path.open("rb") as stream:
            head = stream.read(_SEARCHED_BYTES)
    except OSError:
        return ""
    return decode(head, is_whole=len(head) < _SEARCHED_BYTES)
