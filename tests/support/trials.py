"""Simulated people, and how often a test rejects on them."""

import numpy as np
import pandas as pd
from scipy import stats


def simulated_nights(random, sizes=(20, 20), nights_each=1):
    """Groups a, b, ... with attributes, and a standard normal `trait` that a person's nights share."""
    n_people = sum(sizes)
    people = pd.DataFrame(
        {
            "subject_id": [f"p{number:03}" for number in range(n_people)],
            "group": pd.Categorical(np.repeat(list("abcdef")[: len(sizes)], sizes)),
            "age": random.uniform(20, 75, n_people),
            "sex": random.choice(["F", "M"], n_people),
            "bmi": random.normal(25, 3, n_people),
            "trait": random.normal(size=n_people),
        }
    )
    nights = people.loc[people.index.repeat(nights_each)].reset_index(drop=True)
    return nights.assign(
        night_id=[f"n{number:04}" for number in nights.index],
        night_number=nights.groupby("subject_id").cumcount() + 1.0,
        is_b=(nights["group"] == "b").astype(float),
    )


def noisy(random, nights, effect=0.0):
    """A measure that is mostly the person's own, with `effect` added in group b."""
    own = nights["subject_id"].factorize()[0]
    of_people = random.normal(size=own.max() + 1)
    return of_people[own] + 0.5 * random.normal(size=len(nights)) + effect * nights["is_b"].to_numpy()


def p_values(trial, n_runs):
    """Of `trial(random)`, which gives one p or several independent ones, over seeded runs."""
    return np.concatenate([np.atleast_1d(trial(np.random.default_rng(seed))) for seed in range(n_runs)]).astype(float)


def assert_five_percent_reject(trial, n_runs):
    """Within the range that holds 99 % of such counts."""
    found = p_values(trial, n_runs)
    assert np.isfinite(found).all()
    fewest, most = stats.binom.interval(0.99, len(found), 0.05)
    assert max(fewest, 1) <= (found < 0.05).sum() <= most, f"{(found < 0.05).sum()} of {len(found)} reject"


def assert_found(trial, n_runs=5):
    assert (p_values(trial, n_runs) < 0.05).all()
