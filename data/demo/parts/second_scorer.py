"""A second scorer for some nights, who disagrees mostly where the stage changes and misses brief awakenings."""

import numpy as np

from hypnodb.data.demo.design import EPOCH_S, DemoNight, DemoStudy

ORDER = 80
_N_NIGHTS = 10


def plan(study: DemoStudy, random: np.random.Generator) -> None:
    for night in study.nights[:_N_NIGHTS]:
        study.texts[f"scorings/{night.name}_scorer2.csv"] = "\n".join(
            ["onset,duration,event", *_rows(night, random), ""]
        )


def _rows(night: DemoNight, random: np.random.Generator) -> list[str]:
    stages = night.stages.copy()
    changes = np.flatnonzero(stages[1:] != stages[:-1]) + 1
    for epoch in changes[random.random(len(changes)) < 0.5]:
        stages[epoch : epoch + random.integers(1, 4)] = night.stages[epoch - 1]
    rows = [f"{epoch * EPOCH_S},{EPOCH_S},{stage}" for epoch, stage in enumerate(stages)]
    return [*rows, f"{night.lights_off_s},,Lights off"]
