"""Whether bare labels are stages at all."""

import re
from collections import Counter
from collections.abc import Sequence

from hypnodb.ingest.source import ReadOptions
from hypnodb.ingest.vocabulary import stage_named

_CODE = re.compile(r"[+-]?\d{1,2}([.,]0+)?")
_MOST_KINDS = 16


def tidy_label(label: str) -> str:
    """`2.0` and `2.000e+00` are the code 2."""
    label = label.strip().replace("\u2212", "-")
    try:
        number = float(label.replace(",", "."))
    except ValueError:
        return label
    return str(int(number)) if number.is_integer() and abs(number) < 1000 else label


def are_stages(labels: Sequence[str], options: ReadOptions | None = None) -> bool:
    """Most must be known names or small codes, so that a column of samples or of prose is passed over."""
    counts = Counter(labels)
    stated = {code.casefold() for code in options.stage_codes} if options else set()
    known = {
        label: count
        for label, count in counts.items()
        if stage_named(label) or _CODE.fullmatch(label) or label.casefold() in stated
    }
    return bool(known) and len(known) <= _MOST_KINDS and sum(known.values()) >= 0.6 * len(labels)
