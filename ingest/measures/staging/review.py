"""The mark in an export of automatic stages, by which a copy that nobody has changed is known."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from hypnodb.core.findings import Finding
from hypnodb.core.fingerprints import fingerprint
from hypnodb.ingest.study.nights.night import Night

_MARK = re.compile(r"automatic_stages_\d{8}")


def mark_of(stages: Iterable[str]) -> str:
    """Of a stage for each epoch. It has no letters that could spell an event's name."""
    runs = [(stage, len(list(run))) for stage, run in groupby(stage for stage in stages if stage != "U")]
    return f"automatic_stages_{int(fingerprint(runs), 16) % 10**8:08}"


def unreviewed(nights: Sequence[Night]) -> Iterator[Finding]:
    for night in nights:
        for scored in night.scorings:
            marks = {event.label for event in scored.file.contents.events if _MARK.fullmatch(event.label)}
            runs = zip(scored.stages_of_runs, scored.scoring.counts, strict=True)
            if marks and (mark := mark_of(stage for stage, n in runs for _ in range(n))) in marks:
                name = scored.file.name
                message = (
                    f"{name} counts as a human's scoring, but has exactly the automatic stages that were exported."
                )
                fix = f"Review it, or take it out of the study. If you agree with every epoch, delete its mark {mark}."
                yield Finding.of("scoring_not_reviewed", message, fix, name, night.name)
