"""Files whose names are not quite those of their night, and nights that are named after a listed person."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

from hypnodb.core.wording import counted, some_of
from hypnodb.ingest.clocks import HOUR_S, has_true_date
from hypnodb.ingest.ids import match_ids
from hypnodb.ingest.nights.folders import seconds_between
from hypnodb.ingest.nights.naming import NamedFile, is_visit, split_visit
from hypnodb.ingest.nights.night import Night
from hypnodb.ingest.records import Finding
from hypnodb.ingest.tables.table import Table

_SAME_LENGTH_S = 300

Groups = dict[str, list[NamedFile]]


def holds_night(one: NamedFile) -> bool:
    contents = one.file.contents
    return bool(contents.recording or contents.scorings or contents.attachment)


def recordings_in(group: Sequence[NamedFile]) -> list[NamedFile]:
    """The one to use first: named by hand, then raw, then a PSG, then the fullest."""

    def preference(one: NamedFile) -> tuple[bool, bool, bool, float, str]:
        recording = one.file.contents.recording
        extent_s = len(recording.signals) * recording.end_s if recording else 0
        return not one.is_by_hand, one.is_derived, (one.device or "psg").casefold() != "psg", -extent_s, one.file.name

    return sorted((one for one in group if one.file.contents.recording), key=preference)


def join_strays(groups: Groups) -> list[Finding]:
    findings = []
    for find_pairs in (_recordings_of_strays, _nights_of_events):
        for one, target in find_pairs(groups):
            message = f"{one.file.name} is paired with {target.file.name}, although their names differ."
            fix = "If that is wrong, name the file in the scoring column of a nights table, or rename it."
            findings.append(Finding.of("pairing_guessed", message, fix, one.file.name, target.night))
            groups[one.key] = [other for other in groups[one.key] if other is not one]
            one.night = target.night
            groups[target.key].append(one)
    return findings


def _recordings_of_strays(groups: Groups) -> list[tuple[NamedFile, NamedFile]]:
    """For files whose names differ from a recording's only in padding, by a date, or by a scorer's name."""
    recorded = {key: best[0] for key, group in groups.items() if (best := recordings_in(group))}
    strays = [key for key, group in groups.items() if key not in recorded and not any(f.is_settled for f in group)]
    unscored = [key for key in recorded if not any(one.file.contents.scorings for one in groups[key])]
    targets = {key: recorded[to] for key, to in match_ids(strays, unscored, one_to_one=True).items()}
    for key in (key for key in strays if key not in targets) if recorded else ():
        found, person = re.fullmatch(r"(.+)[-_ .]([^\W\d_]+)", key), groups[key][0].facts.get("subject", "").casefold()
        if person in recorded and _overlap(groups[key][0], recorded[person]):
            targets[key] = recorded[person]
        elif found and found[1] in recorded and not is_visit(found[2]):
            target = recorded[found[1]]
            if _is_as_long(groups[key], target) and _overlap(groups[key][0], target) is not False:
                targets[key] = target
                for one in groups[key]:
                    one.scorer = one.scorer or one.night[-len(found[2]) :]
    return [
        (one, to) for key, to in targets.items() if _overlap(groups[key][0], to) is not False for one in groups[key]
    ]


def _nights_of_events(groups: Groups) -> list[tuple[NamedFile, NamedFile]]:
    """A file of events belongs to its folder's only night, if their clocks agree."""
    orphans = [one for group in groups.values() if not any(map(holds_night, group)) for one in group]
    nights_in: dict[tuple[str, ...], dict[str, NamedFile]] = defaultdict(dict)
    for one in (one for group in groups.values() for one in group if holds_night(one)) if orphans else ():
        nights_in[one.folders].setdefault(one.key, one)
    pairs = []
    for one in orphans:
        if not one.is_settled and len(nights := nights_in[one.folders]) == 1:
            (night,) = nights.values()
            # A number of its own is likely another person's.
            is_numbered = re.search(r"\d", re.sub(r"\d+[-_.]\d+[-_.]\d+$", "", one.key.removeprefix(night.key)))
            pairs += [(one, night)] if not is_numbered and _overlap(one, night) else []
    return pairs


def _overlap(one: NamedFile, night: NamedFile) -> bool | None:
    """Whether a file starts within a night. None unless both have true dates."""
    start, contents = one.file.contents.start, night.file.contents
    if not (start and contents.start and has_true_date(start) and has_true_date(contents.start)):
        return None
    ends = [scoring.first_onset_s + scoring.duration_s for scoring in contents.scorings]
    end_s = contents.recording.end_s if contents.recording else max(ends, default=0)
    return -2 * HOUR_S < seconds_between(contents.start, start) < end_s


def _is_as_long(group: Sequence[NamedFile], recorded: NamedFile) -> bool:
    recording = recorded.file.contents.recording
    lengths = [scoring.duration_s for one in group for scoring in one.file.contents.scorings]
    return bool(recording and lengths) and all(abs(s - recording.end_s) <= _SAME_LENGTH_S for s in lengths if recording)


def join_listed_people(nights: Sequence[Night], tables: Sequence[Table], wearers: Iterable[str] = ()) -> list[Finding]:
    """`Pt 01 N1` is a night of `Pt 01`, if a table or a device has that person and nobody with the whole name."""
    split = {
        night.name: parts
        for night in nights
        if "subject" not in night.facts and night.subject == night.name and (parts := split_visit(night.name))[1]
    }
    if not split:
        return []
    people = {name for table in tables if "subject" in table.frame.columns for name in table.frame["subject"] if name}
    people |= set(wearers)
    whole = match_ids(split, people)
    person_of = match_ids((person for name, (person, _) in split.items() if name not in whole), people)
    joined = []
    for night in nights:
        person, visit = split.get(night.name, ("", ""))
        if night.name not in whole and person in person_of:
            night.subject = person_of[person]
            if number := re.fullmatch(r"(?i)(?:n[a-z]*)?[-_ ]?(\d{1,3})", visit):
                night.facts.setdefault("night_number", int(number[1]))
            joined.append(f"{night.name} to {night.subject}")
    message = f"The start of its name joins {counted(len(joined), 'night')} to a listed person: {some_of(joined)}."
    fix = "If that is wrong, give each night's subject in a nights table."
    return [Finding.of("pairing_guessed", message, fix)] if joined else []
