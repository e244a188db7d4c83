"""Gathers files into nights, and chooses each night's recording and primary scorer."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence

from hypnodb.core.settings import Settings
from hypnodb.core.wording import counted, did_you_mean, some_of
from hypnodb.ingest.file_reading import ReadFile
from hypnodb.ingest.nights.folders import use_folders
from hypnodb.ingest.nights.listed import ListedNight, listed_nights, pair_by_hand, rows_by_night
from hypnodb.ingest.nights.naming import NamedFile, name_files
from hypnodb.ingest.nights.night import Night, NightScoring
from hypnodb.ingest.nights.recording_parts import join_parts
from hypnodb.ingest.nights.strays import holds_night, join_strays, recordings_in
from hypnodb.ingest.records import Finding
from hypnodb.ingest.tables.table import Table
from hypnodb.ingest.vocabulary import plain_words

ONLY_SCORER = "default"
_AUTOMATIC = re.compile(
    r"\b(ai|auto\w*|machine\w*|computer\w*|cast|algo\w*|model|pred\w*|yasa|gssc|sleepecg|u ?sleep|pops|somnolyzer)\b"
)
_OTHER_DEVICE = re.compile(r"\b(device|tracker|headband|wearable|watch|ring|ear|acti\w*|fitbit|oura|dreem|zmax|muse)\b")


def pair_nights(
    files: Sequence[ReadFile], tables: Sequence[Table], settings: Settings
) -> tuple[list[Night], list[Finding], list[ListedNight]]:
    """The last are the rows of nights tables that fit none of them."""
    named, findings = name_files(files, settings.files.names, settings.name)
    listed = listed_nights(tables)
    findings += use_folders(named) + pair_by_hand(named, listed) + join_parts(named)
    groups: dict[str, list[NamedFile]] = defaultdict(list)
    for one in named:
        groups[one.key].append(one)
    findings += join_strays(groups)

    nights = []
    for _, group in sorted(groups.items()):
        if any(map(holds_night, group)):
            nights.append(_night(group, settings, findings))
        else:
            findings += [_events_without_night(one) for one in group if one.file.contents.events]
    rows, row_findings, waiting = rows_by_night([night.name for night in nights], listed)
    for night in nights:
        if row := rows.get(night.name):
            night.facts |= row.facts
            night.others, night.is_listed = row.others, True
        night.subject = night.facts.get("subject", night.name)
    return nights, findings + row_findings + _missing_primary(nights, settings.scoring.primary_scorer), waiting


def _night(group: list[NamedFile], settings: Settings, findings: list[Finding]) -> Night:
    recordings = recordings_in(group)
    name = (recordings or group)[0].night
    used = [one for one in group if not any(one is other for other in recordings[1:])]
    if not any(one.file.contents.scorings for one in used):
        for one in (one for one in recordings[1:] if one.file.contents.scorings):
            one.drop_signals()
            used.append(one)
    night = Night(name, name, files=[one.file for one in used], scorings=_scorings(used, settings))
    night.derived_files = {one.file.name for one in used if one.is_derived}
    for one in reversed(group):
        night.facts |= one.facts
    if (number := str(night.facts.pop("night_number", ""))).isdecimal():
        night.facts["night_number"] = int(number[-9:])
    if recordings:
        night.recording_file = recordings[0].file
    for other in recordings[1:]:
        message = f"{recordings[0].file.name} and {other.file.name} both claim the night {name}. The first is used."
        fix = "Rename one, or name the right one in the recording column of a nights table."
        is_clear = (
            other.device != recordings[0].device or other.is_derived or recordings[0].is_by_hand > other.is_by_hand
        )
        findings.append(Finding.of("two_recordings", message, fix, other.file.name, name, is_harmless=is_clear))
    findings += _rival_attachments(night)
    return night


def _rival_attachments(night: Night) -> list[Finding]:
    findings = []
    for file in night.files:
        if (kind := file.contents.attachment) and (used := night.attachments[kind]) is not file:
            message = f"{used.name} and {file.name} both give the {kind} of the night {night.name}. The first is used."
            fix = "Rename one, or pass it over with [files] ignore."
            findings.append(Finding.of("two_beats_files", message, fix, file.name, night.name))
    return findings


def _scorings(group: Sequence[NamedFile], settings: Settings) -> list[NightScoring]:
    found = [(one, scoring) for one in group for scoring in one.file.contents.scorings]
    names = ["_".join(filter(None, (one.scorer, scoring.scorer))) for one, scoring in found]
    if len(found) == 1:
        return [NightScoring(names[0] or ONLY_SCORER, found[0][0].file, found[0][1])]
    # A name that is missing or shared takes in more of the file's path until it stands alone.
    for more in (
        lambda one: one.device if (one.device or "").casefold() != "psg" else None,
        lambda one: one.file.name.rpartition("/")[2],
        lambda one: one.file.name.rpartition("/")[0],
    ):
        counts = Counter(names)
        names = [
            "_".join(filter(None, (more(one), name))) if counts[name] > 1 else name
            for name, (one, _) in zip(names, found, strict=True)
        ]
    names = [name or ONLY_SCORER for name in names]
    names = [name if names.index(name) == index else f"{name}_{index + 1}" for index, name in enumerate(names)]
    wanted = (settings.scoring.primary_scorer or "").casefold()

    def preference(index: int) -> tuple[bool, bool, bool, bool, bool, bool, str]:
        one, words = found[index][0], plain_words(names[index])
        is_other_device = bool(_OTHER_DEVICE.search(f"{words} {plain_words(one.device or '')}"))
        is_wanted = names[index].casefold() == wanted
        return (
            not is_wanted,
            not one.is_by_hand,
            # A column that nobody filled in has one label all night.
            len(set(found[index][1].labels)) == 1,
            one.is_derived,
            bool(_AUTOMATIC.search(words)),
            is_other_device,
            names[index],
        )

    return [NightScoring(names[i], found[i][0].file, found[i][1]) for i in sorted(range(len(found)), key=preference)]


def _events_without_night(one: NamedFile) -> Finding:
    message = f"{one.file.name} holds events but no stages, and no recording or scoring is named {one.night}."
    fix = 'Name it after its night. If it does hold stages, head their column "stage".'
    return Finding.of("events_without_night", message, fix, one.file.name)


def _missing_primary(nights: Sequence[Night], wanted: str | None) -> list[Finding]:
    lacking = [n for n in nights if wanted and n.scorings and n.scorings[0].scorer.casefold() != wanted.casefold()]
    if not wanted or not lacking:
        return []
    message = (
        f'The primary scorer "{wanted}" did not score {counted(len(lacking), "night")} '
        f"({some_of(night.name for night in lacking)}), so another's stages are used there."
    )
    scorers = {scoring.scorer for night in nights for scoring in night.scorings}
    hint = "" if len(lacking) < len(nights) else f" {did_you_mean(wanted, scorers)}"
    return [Finding.of("primary_scorer_missing", message, f"Check [scoring] primary_scorer.{hint}")]
