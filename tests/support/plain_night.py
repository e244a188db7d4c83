"""The night's measures as plain loops over 30 s epochs, written apart from the SQL to check it."""

from itertools import groupby, pairwise

SLEEP = {"N1", "N2", "N3", "R"}
STATES = {"W": "WAKE", "N1": "NREM", "N2": "NREM", "N3": "NREM", "R": "REM", "U": "U"}


def sleep_period(stages):
    asleep = [epoch for epoch, stage in enumerate(stages) if stage in SLEEP]
    return (asleep[0], asleep[-1] + 1) if asleep else (0, 0)


def steps(stages):
    first, end = sleep_period(stages)
    return list(pairwise(stage for stage in stages[first:end] if stage != "U"))


def latency_to(stages, n_epochs):
    starts = (e for e in range(len(stages) - n_epochs + 1) if set(stages[e : e + n_epochs]) <= SLEEP)
    return next((epoch / 2 for epoch in starts), None)


def summary(stages):
    first, end = sleep_period(stages)
    return {
        "tib_min": len(stages) / 2,
        "tst_min": sum(stage in SLEEP for stage in stages) / 2,
        "sol_min": latency_to(stages, 1),
        "sol_sustained_min": latency_to(stages, 3),
        "sol_persistent_min": latency_to(stages, 20),
        "waso_min": stages[first:end].count("W") / 2,
        "final_wake_min": stages[end:].count("W") / 2 if end else 0,
        "unscored_min": stages.count("U") / 2,
        "rem_latency_min": (stages.index("R") - first) / 2 if "R" in stages else None,
        "n_awakenings": sum(before != "W" and after == "W" for before, after in steps(stages)),
        "n_transitions": sum(before != after for before, after in steps(stages)),
    }


def bouts(stages, n1_as_wake=False):
    relabelled = list(stages)
    for epoch in range(1, len(stages) - 1):
        around = {stages[epoch - 1], stages[epoch + 1]}
        if stages[epoch] == "N1" and (around == {"W"} or (n1_as_wake and around <= {"N2", "N3"})):
            relabelled[epoch] = "W"
    first, end = sleep_period(relabelled)
    runs = groupby(relabelled[first:end], key=STATES.get)
    return [(state, len(list(run)) / 2) for state, run in runs if state != "U"]


def cycles(stages):
    """Each cycle's first epoch, its end, and whether it is complete."""
    first, end = sleep_period(stages)
    groups, nrem_in_night, nrem_since_rem, opens_at = [], 0, 0, None
    for epoch, stage in enumerate(stages):
        if stage in ("N2", "N3") and opens_at is None:
            opens_at = epoch
        if STATES[stage] == "NREM":
            nrem_since_rem += opens_at is not None
            nrem_in_night += nrem_in_night > 0 or opens_at is not None
        elif stage == "R" and nrem_in_night >= 30:
            if not groups or nrem_since_rem >= 30:
                groups.append({"opens_at": opens_at, "rem": 0})
            groups[-1]["rem"] += 1
            nrem_since_rem, opens_at = 0, None
    if not groups:
        return [(first, end, False)] if nrem_in_night >= 30 else []
    is_episode = [group["rem"] >= 10 or index in (0, len(groups) - 1) for index, group in enumerate(groups)]
    starts = [first] + [group["opens_at"] for group, closed in zip(groups[1:], is_episode, strict=False) if closed]
    found = [(start, stop, True) for start, stop in pairwise([*starts, opens_at if nrem_since_rem >= 30 else end])]
    return found + [(opens_at, end, False)] * (nrem_since_rem >= 30)
