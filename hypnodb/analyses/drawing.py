"""Draws charts as SVG and PNG.

The renderer's JavaScript engine reserves tens of gigabytes of addresses, and aborts the whole process if it may not,
as under `ulimit -v` on a cluster. Under such a limit it is therefore tried in a process of its own.
"""

import sys
from collections.abc import Sequence
from functools import partial
from typing import Any

from hypnodb.core.subprocesses import ProcessDied, TimeLimitReached, run_in_subprocess

NOT_DRAWN = (
    "The figures could not be drawn, because this process has a limit on its virtual memory (ulimit -v or -d) and the "
    "chart renderer reserves far more than it uses. For the figures, run the command again without that limit."
)
# Twice the pixels of the screen: a figure as wide as the page prints at about 300 dots an inch.
_PNG_SCALE = 2
# A browser may have a wider font than the one that the labels were measured in.
_PADDING = {"left": 28, "right": 20, "top": 6, "bottom": 6}
_PATIENCE_S = 600


def as_svg(charts: Sequence[Any]) -> list[str] | None:
    """Of Altair's charts, or of Vega-Lite with our `config`. None if the renderer cannot run here."""
    if not charts:
        return []
    specifications = [_specification(chart) for chart in charts]
    if not _is_memory_limited():
        return _rendered(specifications)
    try:
        return run_in_subprocess(
            partial(_rendered_without_core_dump, specifications), time_s=_PATIENCE_S, is_quiet=True
        )
    except (OSError, ProcessDied, TimeLimitReached, MemoryError):
        return None


def _rendered(specifications: list[dict[str, Any]]) -> list[str]:
    import vl_convert

    return [vl_convert.vegalite_to_svg(one, allowed_base_urls=[]) for one in specifications]


def _rendered_without_core_dump(specifications: list[dict[str, Any]]) -> list[str]:
    import resource

    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    return _rendered(specifications)


def as_png(svg: str) -> bytes:
    """This needs no JavaScript."""
    import vl_convert

    return vl_convert.svg_to_png(svg, scale=_PNG_SCALE)


def _specification(chart: Any) -> dict[str, Any]:
    import altair as alt

    from hypnodb.charts.theme import styled

    with alt.data_transformers.enable("default", max_rows=None):
        specification: dict[str, Any] = chart if isinstance(chart, dict) else styled(chart).to_dict(validate=False)
    config = specification["config"]
    # On paper no tooltip makes up for a label that is cut off.
    whole = {part: config[part] | {"labelLimit": 0, "titleLimit": 0} for part in ("axis", "legend", "header")}
    whole["axis"] |= {"labelFlush": False, "labelSeparation": 4}
    # The marks' labels for screen readers would be most of the page; the caption and the tables serve them.
    return specification | {"config": config | whole | {"aria": False}, "padding": _PADDING}


def _is_memory_limited() -> bool:
    if sys.platform == "win32":
        return False
    import resource

    limits = (resource.RLIMIT_AS, resource.RLIMIT_DATA)
    return any(resource.getrlimit(limit)[0] != resource.RLIM_INFINITY for limit in limits)
