"""Plain loops over epochs for the sleep length model, to hold the SQL against."""

from itertools import groupby
from statistics import mean

LENGTHS = [step / 2 for step in range(1, 121)]


def is_asleep(stage):
    return stage not in ("W", "U")


def model_latency(stages, length_min, epoch_min=0.5):
    unbroken = 0
    for epoch, stage in enumerate(stages, 1):
        unbroken = unbroken + 1 if is_asleep(stage) else 0
        if unbroken * epoch_min >= length_min - 1e-9:
            return (epoch - unbroken) * epoch_min
    return len(stages) * epoch_min


def sleep_before(stages, minute):
    return sum(min(max(minute - epoch / 2, 0), 0.5) for epoch, stage in enumerate(stages) if is_asleep(stage))


def sfpi(stages, felt_min):
    if not any(map(is_asleep, stages)):
        return None
    if felt_min < model_latency(stages, 0.5):
        return 0.5
    misses = {length: round(abs(model_latency(stages, length) - felt_min), 6) for length in LENGTHS}
    least = min(misses.values())
    return mean(length for length, miss in misses.items() if miss == least)


def with_wake_bridged(stages, wake_min):
    runs = [(kind, len(list(run))) for kind, run in groupby("N2" if is_asleep(stage) else stage for stage in stages)]
    kinds = [None, *(kind for kind, _ in runs), None]
    bridged = []
    for (kind, n_epochs), before, after in zip(runs, kinds, kinds[2:], strict=False):
        is_short_wake = kind == "W" and before == after == "N2" and n_epochs / 2 < wake_min
        bridged += ["N2" if is_short_wake else kind] * n_epochs
    return bridged


def window_latency(stages, window_min, threshold_pct):
    for minute in range(len(stages) // 2 - window_min + 1):
        window = stages[2 * minute : 2 * (minute + window_min)]
        if 100 * sum(map(is_asleep, window)) > threshold_pct * len(window):
            return minute
    return len(stages) / 2
