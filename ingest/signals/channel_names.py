"""One spelling and one kind for a channel, however it was labelled."""

import re
from collections.abc import Sequence
from functools import cache

from hypnodb.ingest.vocabulary import plain_words, squeezed, vocabulary

_TYPE_WORD = re.compile(r"^(eeg|eog|pol)\b[\s_:.-]*|^(eeg|eog)_|[\s_]+eeg$", re.IGNORECASE)
_COMMON_REFERENCE = re.compile(r"[\s:_-]+ref\d?$", re.IGNORECASE)


@cache
def _electrodes() -> dict[str, tuple[str, str]]:
    return {squeezed(row["spelling"]): (row["electrode"], row["kind"]) for row in vocabulary("electrodes")}


def harmonise(labels: Sequence[str]) -> list[tuple[str, str]]:
    """A name and a kind for each of a recording's labels."""
    bare = {squeezed(_TYPE_WORD.sub("", label)) for label in labels}
    # Dense caps number their electrodes A1, A2, A3 or E1, E2, E3; those are no mastoids or eyes.
    numbered = [letter for letter in "ae" if {f"{letter}3", f"{letter}4", f"{letter}5"} <= bare]
    return [_harmonised(label, "".join(numbered)) for label in labels]


def _harmonised(label: str, numbered: str) -> tuple[str, str]:
    label = " ".join(label.split())
    whole = _COMMON_REFERENCE.sub("", label)
    bare = _TYPE_WORD.sub("", whole)
    if numbered and re.fullmatch(rf"[{numbered}]\d+", squeezed(bare)):
        return bare.upper(), "eeg"
    for text in (whole, bare):
        if found := _montage(squeezed(text)):
            name, kind = found
            return name, "eog" if plain_words(label).startswith("eog") else kind
    words = plain_words(label)
    kind = next((row["kind"] for row in vocabulary("channel_kinds") if re.search(row["pattern"], words)), "other")
    if kind == "ecg":
        return re.sub(r"(?i)(e[ck]g )?e[ck]g", "ECG", whole), kind
    # "C3-avg": a known electrode against a reference that is not.
    first, _, reference = re.sub(r"\s*[:/-]\s*", "-", bare, count=1).partition("-")
    if reference and (electrode := _electrodes().get(squeezed(first))) and kind in ("other", "eeg", "eog"):
        return f"{electrode[0]}-{reference}", "eog" if kind == "eog" else electrode[1]
    return whole or "unlabelled", kind


def _montage(text: str) -> tuple[str, str] | None:
    electrodes = _electrodes()
    if text in electrodes:
        return electrodes[text]
    for cut in range(2, len(text) - 1):
        if (active := electrodes.get(text[:cut])) and (reference := electrodes.get(text[cut:])):
            kinds = {active[1], reference[1]}
            return f"{active[0]}-{reference[0]}", next(kind for kind in ("eog", "eeg", "reference") if kind in kinds)
    return None
