"""Files of one name in several folders are several nights, or several scorers of one. This weighs the evidence."""

import re
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import accumulate

from hypnodb.core.findings import SettingFix
from hypnodb.core.wording import some_of
from hypnodb.ingest.clocks import DAY_S, HOUR_S, as_datetime, has_true_date
from hypnodb.ingest.readers.records import Clock, FileContents, Finding, Scoring
from hypnodb.ingest.study.nights.naming import NamedFile, is_role_folder, is_scorer, is_visit

# Two scorings of one night differ at either end by a few epochs at most.
_SAME_TIME_S = 150
# Two scorers of one night agree far better than this, and the stages of two nights far worse.
_LEAST_KAPPA = 0.35
_SAMPLES = 200
# So many nights settle what a folder means.
_ENOUGH_VOTES = 25


def use_folders(named: list[NamedFile]) -> list[Finding]:
    votes = _votes(named)
    apart = {folder for folder, ballots in votes.items() if sum(ballots) * 2 >= len(ballots)}
    for one in named:
        if one.is_settled:
            continue
        if parts := [folder for folder in one.folders if folder in apart and folder not in one.night.split("_")]:
            if all(map(is_visit, parts)):
                one.facts.setdefault("subject", one.night)
            one.night = "_".join([one.night, *parts])
        one.scorer = one.scorer or "_".join(f for f in one.folders if f in votes and f not in apart) or None
    return [
        Finding.of(
            "folders_guessed",
            f"Files of one name in {some_of(sorted(folders))} are taken as {what}.",
            SettingFix(
                "[files]",
                "names",
                f"['(^|/)(?P<{part}>{_either(folders)})/']",
                f"If they are {other}, set under {{section}}: {{line}}.",
            ),
        )
        for folders, what, other, part in (
            (apart, "different nights", "scorers of one night", "scorer"),
            (set(votes) - apart, "one night", "different nights", "folder"),
        )
        if folders
    ]


def _either(folders: set[str]) -> str:
    return "|".join(re.escape(folder).replace("'", ".") for folder in sorted(folders))


def _votes(named: list[NamedFile]) -> dict[str, list[bool]]:
    """For each folder, whether each of its files is another night than its namesakes."""
    same_name: dict[tuple[str, bool, str | None], list[NamedFile]] = defaultdict(list)
    scored_in: dict[str, set[tuple[str, ...]]] = defaultdict(set)
    for one in named:
        contents = one.file.contents
        if not one.is_settled and (contents.recording or contents.scorings):
            in_name = None if one.scorer in one.folders else one.scorer
            same_name[one.key, contents.recording is not None, in_name].append(one)
        if contents.scorings:
            scored_in[one.key].add(one.folders)

    votes: dict[str, list[bool]] = defaultdict(list)
    for (key, is_recording, _), files in same_name.items():
        if len(files) == 1:
            continue
        common = set.intersection(*(set(one.folders) for one in files))
        differing = {folder for one in files for folder in one.folders} - common
        scorers = {folder for folder in differing if is_scorer(folder) or any(one.scorer == folder for one in files)}
        visits = {folder for folder in differing if is_visit(folder)}
        voters = visits or {folder for folder in differing if not is_role_folder(folder)} - scorers
        if all(len(votes.get(folder, ())) >= _ENOUGH_VOTES for folder in voters):
            continue
        if visits or scorers:
            are_apart = bool(visits)
        elif is_recording:
            are_apart = _are_other_recordings(files, scored_in[key])
        else:
            are_apart = not _are_one_night([one.file.contents for one in files])
        for folder in voters:
            votes[folder].append(are_apart)
    return votes


def _are_other_recordings(files: Sequence[NamedFile], scored_in: set[tuple[str, ...]]) -> bool:
    if len({one.file.sha256 for one in files}) == 1:
        return False
    folders = {one.folders for one in files}
    if folders <= scored_in:
        return True
    starts = [start for one in files if (start := one.file.contents.start)]
    # A scoring that lies in neither folder would be left without its recording, so then the user is asked.
    return scored_in <= folders and any(abs(seconds_between(starts[0], start)) > _SAME_TIME_S for start in starts)


def seconds_between(first: Clock, second: Clock) -> float:
    """By the time of day alone, unless both dates are true ones."""
    if has_true_date(first) and has_true_date(second):
        return (as_datetime(second) - as_datetime(first)).total_seconds()
    return (second.time_s - first.time_s + 12 * HOUR_S) % DAY_S - 12 * HOUR_S


def _are_one_night(files: Sequence[FileContents]) -> bool:
    """Each must match another: one poor scorer among several does not split a night."""
    return all(any(_are_alike(one, other) for other in files if other is not one) for one in files)


def _are_alike(one: FileContents, other: FileContents) -> bool:
    a, b = one.scorings[0], other.scorings[0]
    lag_s = b.first_onset_s - a.first_onset_s
    lag_s += seconds_between(one.start, other.start) if one.start and other.start else 0
    ends_agree = [abs(lag_s) <= _SAME_TIME_S, abs(lag_s + b.duration_s - a.duration_s) <= _SAME_TIME_S]
    is_dated = has_true_date(one.start) and has_true_date(other.start)
    if bool(one.start) != bool(other.start):
        lag_s, ends_agree = 0, [abs(b.duration_s - a.duration_s) <= _SAME_TIME_S]
    return (any if is_dated else all)(ends_agree) and _kappa(a, b, lag_s) >= _LEAST_KAPPA


def _kappa(a: Scoring, b: Scoring, lag_s: float) -> float:
    """Cohen's kappa at evenly spread times. Codes are not settled yet, so each label takes its best match."""
    begin_s, end_s = max(0, lag_s), min(a.duration_s, lag_s + b.duration_s)
    times = [begin_s + (end_s - begin_s) * (step + 0.5) / _SAMPLES for step in range(_SAMPLES)]
    pairs = Counter(zip(_labels_at(a, times), _labels_at(b, [time_s - lag_s for time_s in times]), strict=True))
    return max(_agreement(pairs), _agreement(Counter({(y, x): n for (x, y), n in pairs.items()})))


def _labels_at(scoring: Scoring, times: list[float]) -> list[str | None]:
    ends = list(accumulate(scoring.counts))
    return [scoring.labels[min(bisect_right(ends, time_s / scoring.epoch_s), len(ends) - 1)] for time_s in times]


def _agreement(pairs: Counter[tuple[str | None, str | None]]) -> float:
    best = {}
    for (x, y), _ in reversed(pairs.most_common()):
        best[x] = y
    ours, theirs = Counter[str | None](), Counter[str | None]()
    for (x, y), count in pairs.items():
        ours[best[x]] += count
        theirs[y] += count
    observed = sum(count for (x, y), count in pairs.items() if best[x] == y) / _SAMPLES
    chance = sum(count * theirs[label] for label, count in ours.items()) / _SAMPLES**2
    return (observed - chance) / (1 - chance) if chance < 1 else float(len(pairs) == 1)
