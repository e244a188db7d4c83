"""Each design gets its own test, which finds a planted effect and rejects 5 % of the time without one."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from hypnodb.analyses.stats.groups import compare_groups
from tests.support.trials import assert_five_percent_reject, assert_found, noisy, simulated_nights

FEATURES = [f"y{number}" for number in range(10)]


def regrouped(nights, labels):
    return nights.assign(group=pd.Categorical(labels), is_b=(np.asarray(labels) == "b").astype(float))


def crossover(random, n_conditions=2, n_people=20):
    return regrouped(simulated_nights(random, (n_people,), n_conditions), list("abc"[:n_conditions]) * n_people)


def partly_paired(random, labels="ab"):
    nights = simulated_nights(random, (40,), random.integers(1, 3, 40))
    return regrouped(nights, random.choice(list(labels), len(nights)))


def uneven_nights(random):
    return simulated_nights(random, (10, 10), random.integers(1, 7, 20))


DESIGNS = [
    ("Mann-Whitney U", uneven_nights, ()),
    ("Kruskal-Wallis", partial(simulated_nights, sizes=(15, 15, 15), nights_each=2), ()),
    ("Wilcoxon signed-rank", crossover, ()),
    ("Friedman", partial(crossover, n_conditions=3), ()),
    ("partly paired rank test", partly_paired, ()),
    ("partly paired rank test", partial(partly_paired, labels="abc"), ()),
    ("linear regression", simulated_nights, ["age", "sex"]),
    ("mixed model", uneven_nights, ["age", "sex"]),
    ("mixed model", partial(crossover, n_people=10), ["age"]),
]


@pytest.mark.parametrize(("test", "design", "adjust"), DESIGNS)
def test_by_simulation(test, design, adjust):
    def trial(random, effect=0.0):
        nights = design(random)
        nights = nights.assign(**{name: noisy(random, nights, effect) for name in FEATURES})
        table = compare_groups(nights, FEATURES, adjust=adjust)
        assert set(table["test"]) == {test}
        assert ((table["effect_low"] <= table["effect_size"]) & (table["effect_size"] <= table["effect_high"])).all()
        assert effect == 0 or (table["effect_size"] > 0).all()
        return table["p_value"]

    assert_found(partial(trial, effect=3), 1)
    assert_five_percent_reject(trial, 20 if adjust else 40)


def test_more_nights_of_the_same_people_add_no_evidence():
    random = np.random.default_rng(0)
    people = simulated_nights(random, (7, 9))
    once, five_times = (compare_groups(pd.concat([people] * copies), ["trait"]) for copies in (1, 5))
    pd.testing.assert_frame_equal(once, five_times)
    assert once.loc[0, ["n_a", "n_b"]].tolist() == [7, 9]


def test_the_order_of_rows_does_not_matter():
    random = np.random.default_rng(0)
    nights = uneven_nights(random).assign(y=lambda rows: random.integers(0, 5, len(rows)) / 10)
    pd.testing.assert_frame_equal(compare_groups(nights, ["y"]), compare_groups(nights[::-1], ["y"]))


def test_a_drop_out_leaves_a_paired_test_and_is_counted():
    random = np.random.default_rng(0)
    nights = crossover(random).assign(y=lambda rows: noisy(random, rows))
    row = compare_groups(nights[1:], ["y"]).iloc[0]
    assert (row["test"], row["n_a"], row["n_b"]) == ("Wilcoxon signed-rank", 19, 19)
    assert row["p_value"] == pytest.approx(stats.wilcoxon(nights["y"][2::2], nights["y"][3::2]).pvalue)
    assert "1 person" in row["note"]


def test_equal_changes_tie_whatever_their_rounding():
    random = np.random.default_rng(0)
    nights = crossover(random).assign(y=random.integers(1, 9, 40).astype(float))
    whole, thirds = compare_groups(nights.assign(thirds=nights["y"] / 3), ["y", "thirds"])["p_value"]
    assert whole == pytest.approx(thirds)


def test_adjusting_removes_a_difference_that_age_makes():
    random = np.random.default_rng(0)
    people = simulated_nights(random, (40, 40))
    people["age"] += 20 * people["is_b"]
    people["y"] = people["age"] / 5 + random.normal(size=80)
    assert compare_groups(people, ["y"]).loc[0, "p_value"] < 0.001
    assert compare_groups(people, ["y"], adjust=["age"]).loc[0, "p_value"] > 0.05


def test_normality_chooses_between_t_and_ranks():
    people = simulated_nights(np.random.default_rng(0), (30, 30)).assign(skewed=lambda rows: np.exp(2 * rows["trait"]))
    assert list(compare_groups(people, ["trait", "skewed"], by_normality=True)["test"]) == ["Welch t", "Mann-Whitney U"]


@pytest.mark.parametrize(
    ("sizes", "feature", "adjust", "reason"),
    [
        ((2, 9), "trait", [], "at least 3 people"),
        ((5, 5), "night_number", [], "the same"),
        ((5, 5), "trait", ["is_b"], "cannot be told apart"),
        ((3, 3), "trait", ["age", "bmi", "age_squared"], "more people"),
    ],
)
def test_what_cannot_be_tested_has_a_reason_and_no_p(sizes, feature, adjust, reason):
    people = simulated_nights(np.random.default_rng(0), sizes).assign(age_squared=lambda rows: rows["age"] ** 2)
    row = compare_groups(people, [feature], adjust=adjust).iloc[0]
    assert reason in row["note"]
    assert row[["p_value", "p_adjusted", "effect_size"]].isna().all()
