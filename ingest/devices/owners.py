"""Whose a device's file is."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from unicodedata import normalize

from hypnodb.core.wording import counted, some_of
from hypnodb.ingest.ids import match_ids, near_miss
from hypnodb.ingest.nights.naming import is_visit, split_visit
from hypnodb.ingest.records import Finding

_DEVICE = (
    r"acti(graphy?|graphie|watch\d?|ware|life|vity|metry)?|acttrust\d?|fitbit|tracker|wrist|watch|counts|epochs?|awd|agd"
    r"|devices?|sleep|logs?|data|export|raw|home|takeout|global export data|new[-_ ]analysis"
)
_FROM_DEVICE_WORD = re.compile(rf"(?i)[-_ .]+({_DEVICE})(?![^\W_]).*")
_LEADING_DEVICE_WORDS = re.compile(rf"(?i)^(({_DEVICE})([-_ .]+|$))+")
# What the vendors' programs put after the id: the date of the download, and the length of an epoch.
_STAMP = re.compile(
    r"(?i)[-_ .(]+((19|20)\d\d[-_.]?[01]\d[-_.]?[0-3]\d|\d\d?[-_.]\d\d?[-_.](19|20)\d\d).*"
    r"|[-_ ]?(60|30|15|10|5|1)sec(DataTable)?$"
)
_BIDS_SUBJECT = re.compile(r"(?:^|/)(sub-[^\W_]+)[_/.]")
_MOST_PAIRS = 1_000_000


@dataclass
class Wearer:
    subject: str
    # Of a nights table's columns, what the path gives.
    facts: dict[str, str] = field(default_factory=dict)


def find_wearers(
    files: Sequence[tuple[str, str | None]], known: Collection[str], patterns: Sequence[str]
) -> tuple[list[Wearer], list[Finding]]:
    """`files` are paths, each with the id that its rows give, if any. `known` are the study's other people."""
    guesses = [_guesses(normalize("NFC", path), given, patterns) for path, given in files]
    matches = match_ids((name for _, names in guesses for name in names), known)
    wearers, joined = [], []
    spellings: dict[str, str] = {}
    for (path, given), (wearer, names) in zip(files, guesses, strict=True):
        wearer.subject = next((matches[name] for name in names if name in matches), wearer.subject)
        wearer.subject = spellings.setdefault(wearer.subject.casefold(), wearer.subject)
        if len(names) > 1 and not given and wearer.subject.casefold() != PurePosixPath(path).stem.casefold():
            joined.append(f"{path} to {wearer.subject}")
        wearers.append(wearer)
    fix = 'If that is wrong, rename the files, or set names = ["(?P<subject>...)"] under [files].'
    message = f"Its path gives {counted(len(joined), 'device file')} to a person: {some_of(joined, 4)}."
    findings = [Finding.of("pairing_guessed", message, fix)] if joined else []
    strangers, unworn = {w.subject for w in wearers} - set(known), sorted(set(known) - {w.subject for w in wearers})
    for name in sorted(strangers) if len(strangers) * len(unworn) < _MOST_PAIRS else ():
        if meant := near_miss(name, unworn):
            message = f'A device\'s file is of "{name}", whom no table lists. Is it "{meant}"? They are not joined.'
            findings.append(Finding.of("id_near_miss", message, "Spell the two alike."))
    return wearers, findings


def _guesses(path: str, given: str | None, patterns: Sequence[str]) -> tuple[Wearer, list[str]]:
    """The wearer if nobody known fits, and the ids to look for among the known, the likeliest first."""
    facts: dict[str, str] = {}
    for found in filter(None, (re.search(pattern, path) for pattern in patterns)):
        facts |= {part: text for part, text in found.groupdict().items() if text}
    stated = given or facts.get("subject") or ((bids := _BIDS_SUBJECT.search(path)) and bids[1])
    facts = {name: facts[name] for name in ("group", "condition") if name in facts}
    if stated:
        return Wearer(stated, facts), [stated]

    *folders, _ = path.split("/")
    stem = PurePosixPath(path).stem.strip()
    bare = _STAMP.sub("", stem) or stem
    rest = _LEADING_DEVICE_WORDS.sub("", bare)
    name = _FROM_DEVICE_WORD.sub("", bare) if rest == bare else bare
    person, visit = split_visit(name)
    if visit and not visit.isdecimal():
        name, rest, facts["visit"] = person or name, _LEADING_DEVICE_WORDS.sub("", person), visit
    folders = [one for one in reversed(folders) if _LEADING_DEVICE_WORDS.sub("", one) and not is_visit(one)]
    starts = [name[: found.start()] for found in re.finditer(r"[-_ .]+", name)][::-1]
    # p01/sleep-2024-03-01.json: the name says only what the file holds.
    fallback = name if rest or not folders else folders[0]
    return Wearer(fallback, facts), [one for one in (stem, name, rest, *starts, *folders) if one]
