"""Simulated stages: cycles of NREM and REM, broken by wake after Weibull-distributed bouts of sleep."""

from dataclasses import dataclass, replace
from itertools import count

import numpy as np
from numpy.typing import NDArray

_EPOCHS_PER_MIN = 2
_SLEEP_SHAPE, _WAKE_SHAPE = 0.8, 0.7


@dataclass(frozen=True)
class Sleeper:
    latency_min: float
    sleep_scale_min: float
    wake_scale_min: float
    # The share of the first cycle's NREM that is N3.
    depth: float

    @classmethod
    def drawn(cls, random: np.random.Generator, *, has_insomnia: bool, age: int) -> "Sleeper":
        typical = np.array([27.0, 14.0, 1.9] if has_insomnia else [12.0, 21.0, 1.0])
        latency, sleep_scale, wake_scale = typical * random.lognormal(0, [0.35, 0.2, 0.25])
        ageing = np.exp((age - 45) / 100)
        return cls(latency, sleep_scale / ageing, wake_scale * ageing, (0.45 if has_insomnia else 0.55) / ageing)

    def on_drug(self) -> "Sleeper":
        return replace(self, latency_min=self.latency_min * 0.7, sleep_scale_min=self.sleep_scale_min * 1.4)


def simulate_stages(random: np.random.Generator, sleeper: Sleeper, n_epochs: int) -> NDArray[np.str_]:
    course = _unbroken_sleep(random, sleeper.depth, n_epochs)
    stages = ["W"] * _epochs(sleeper.latency_min * random.lognormal(0, 0.3))
    slept = 0
    while len(stages) < n_epochs:
        # Sleep is at its most fragile just after it starts.
        scale_min = sleeper.sleep_scale_min * (0.6 if slept < 40 else 1)
        bout = course[slept : slept + _epochs(scale_min * random.weibull(_SLEEP_SHAPE))]
        n_light = int(random.integers(1, 4))
        lightened = ["N1"] * n_light + ["N2" if stage == "N3" else stage for stage in bout[n_light : n_light + 4]]
        stages += (lightened + bout[n_light + 4 :])[: len(bout)]
        stages += ["W"] * _epochs(sleeper.wake_scale_min * random.weibull(_WAKE_SHAPE))
        slept += len(bout)
    final_wake = _epochs(random.exponential(4))
    return np.array(stages[: n_epochs - final_wake] + ["W"] * final_wake)


def _unbroken_sleep(random: np.random.Generator, depth: float, n_epochs: int) -> list[str]:
    """Deep sleep fades and REM grows from cycle to cycle."""
    course: list[str] = []
    for cycle in count():
        nrem_min = random.normal(68, 7)
        deep_min = nrem_min * depth * 0.55**cycle * random.uniform(0.8, 1.2)
        nrem = ["N2"] * _epochs((nrem_min - deep_min) * 0.45) + ["N3"] * int(deep_min * _EPOCHS_PER_MIN)
        nrem += ["N2"] * (_epochs(nrem_min) - len(nrem))
        course += ["N1" if stage == "N2" and random.random() < 0.015 else stage for stage in nrem]
        course += ["R"] * _epochs(min(10 + 6 * cycle, 30) * random.uniform(0.7, 1.3))
        if len(course) >= n_epochs:
            break
    return course


def _epochs(minutes: float) -> int:
    return max(round(minutes * _EPOCHS_PER_MIN), 1)
