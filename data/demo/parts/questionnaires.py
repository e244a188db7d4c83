"""Simulated answers: ISI, HADS, ESS and PSQI once per person, and the PSAS for each night."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from hypnodb.data.demo.design import DemoStudy, Person, random_for

ORDER = 61


def plan(study: DemoStudy, _: np.random.Generator) -> None:
    study.tables["questionnaires.csv"] = [_baseline(person) for person in study.people]
    study.tables["psas.csv"] = [
        {"subject": night.person.name, "night": night.name}
        | _items("psas", range(1, 17), 4, 0.3 if night.person.has_insomnia else 0.1, random_for("psas", night.name), 1)
        for night in study.nights
    ]


def _baseline(person: Person) -> dict[str, Any]:
    random = random_for("questionnaires", person.name)
    complaint = random.uniform(0.5, 0.75) if person.has_insomnia else random.uniform(0.03, 0.2)
    in_bed_h = int(random.integers(15, 18)) / 2
    rise_h = in_bed_h - 1
    return {
        "subject": person.name,
        **_items("isi", range(1, 8), 4, complaint, random),
        **_items("hads", range(1, 15), 3, 0.08 + 0.35 * complaint, random),
        **_items("ess", range(1, 9), 3, random.uniform(0.1, 0.4), random),
        "psqi_1": "23:00",
        "psqi_2": 5 * round((8 + 70 * complaint) * random.lognormal(0, 0.3) / 5),
        "psqi_3": f"{int(rise_h):02}:{int(rise_h % 1 * 60):02}",
        "psqi_4": round(2 * in_bed_h * (0.96 - 0.45 * complaint)) / 2,
        **_items("psqi", ("5a", "5b", 6, 8, 9), 3, complaint, random),
        **_items("psqi", (*(f"5{letter}" for letter in "cdefghij"), 7), 3, 0.05 + 0.2 * complaint, random),
    }


def _items(
    instrument: str, items: Iterable[object], n_steps: int, level: float, random: np.random.Generator, lowest: int = 0
) -> dict[str, int]:
    return {f"{instrument}_{item}": lowest + int(random.binomial(n_steps, level)) for item in items}
