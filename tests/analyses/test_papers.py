"""Each analysis on simulated people: a planted effect is found, and with none about 5 % of seeded runs reject."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from hypnodb.analyses.papers import (
    cap,
    crossover,
    delta_decline,
    delta_robustness,
    first_cycle,
    onset_hrv,
    sleep_length,
    survival,
    topics,
    unexplained,
)
from hypnodb.analyses.stats.basics import split
from tests.support.declines import simulated_night
from tests.support.trials import assert_five_percent_reject, assert_found, noisy, simulated_nights

NAMES = [f"y{number}" for number in range(8)]


def with_measures(random, nights, effect=0.0, names=NAMES):
    """Independent of each other, so that one simulated study gives several runs."""
    return pd.concat(
        [nights, pd.DataFrame({name: noisy(random, nights, effect) for name in names}, nights.index)], axis=1
    )


def p_of(table, term):
    return table["p_value"][table["term"] == term]


def first_cycle_trial(random, effect=0.0):
    nights = simulated_nights(random, nights_each=2)
    nights["sdsl_min"] = np.where(nights["group"] == "b", 21, 0) + random.uniform(0, 18, len(nights))
    return first_cycle.by_sdsl(with_measures(random, nights, effect), NAMES, 20)["p_value"]


def sleep_length_trial(random, effect=0.0):
    nights = simulated_nights(random, (20,) * 6, nights_each=2)
    nights["is_b"] = nights["age"] >= 50
    nights["sfpi_min"] = np.exp(3 + noisy(random, nights, 2 * effect) / 3)
    return sleep_length.by_subgroup(nights, {"age": split(nights["is_b"], nights["age"], "young", "old")})["p_value"]


def unexplained_trial(random, effect=0.0):
    nights = with_measures(random, simulated_nights(random, (30,), nights_each=2))
    nights["unexplained_min"] = np.exp(nights["trait"])
    nights[NAMES] = nights[NAMES].add(effect * nights["trait"], axis=0)
    return unexplained.correlations(nights, NAMES, 3)[1]["p_value"]


def crossover_cells(random):
    cells = simulated_nights(random, (8, 7, 9), nights_each=2)
    cells["treatment"] = pd.Categorical(["placebo", "drug"] * 24, ["placebo", "drug"])
    return cells.drop(index=[0, 21])


def crossover_trial(random, effect=0.0):
    cells = crossover_cells(random)
    cells["is_b"] *= cells["treatment"] == "drug"
    cells = with_measures(random, cells, effect)
    # Both main effects are there, and must not pass for an interaction.
    cells[NAMES] = cells[NAMES].add(cells["treatment"].cat.codes + cells["group"].cat.codes, axis=0)
    return p_of(crossover.anova(cells, NAMES), "group × treatment")


def levene_trial(random, effect=0.0):
    cells = with_measures(random, crossover_cells(random))
    cells[NAMES] = cells[NAMES].mul(1 + effect * cells["treatment"].cat.codes, axis=0)
    return crossover.levene(cells, NAMES)["p_value"]


def survival_trial(random, effect=0.0):
    people = simulated_nights(random, (45, 45))
    people["age"] += 10 * people["is_b"]
    people["rate"] = noisy(random, people, effect) + people["age"] / 10
    model = survival.select_and_fit(people, "rate", ["group", "age", "sex"], survival.Lasso(10, 50, 0))[1]
    return p_of(model, "group")


def delta_decline_trial(random, effect=0.0):
    nights = simulated_nights(random, (16, 16), random.integers(2, 5, 32))
    nights = with_measures(random, nights.assign(place=random.choice(["home", "lab"], len(nights))), effect)
    nights[NAMES] = -np.exp(nights[NAMES].sub(nights["age"] / 30, axis=0) / 2)
    return p_of(delta_decline.decline_models(nights, NAMES, ["group", "sex", "place", "age"]), "group")


def robustness_trial(random, effect=0.0):
    nights = simulated_nights(random, (12,), nights_each=2).assign(fit="linear")
    rows = nights.merge(pd.DataFrame({"method": ["all_epochs", "peak", "mean", "total"]}), how="cross")
    rows = with_measures(random, rows.assign(is_b=rows["method"] == "peak"), effect, ["drift", "spread"])
    pairs = delta_robustness.compare_methods(rows)[1]
    return pairs["p_value"][
        (pairs["a"] + pairs["b"]).isin(["all_epochspeak"] if effect else ["all_epochspeak", "meantotal"])
    ]


def onset_hrv_trial(random, effect=0.0):
    people = simulated_nights(random, (30, 20))
    people["age"] += 10 * people["is_b"]
    means = 1 / (0.3 + people["age"] / 100 + effect * people["is_b"] / 3)
    people = people.assign(**{name: random.gamma(6, means / 6) for name in NAMES})
    return p_of(onset_hrv.gamma_table(people, NAMES, ["age"]), "group")


def cap_trial(random, effect=0.0):
    nights = with_measures(random, simulated_nights(random, (11, 10, 10)), effect)
    nights["cap_time_min"] = 130 + 25 * nights["is_b"] + 20 * nights["trait"]
    nights[NAMES] = nights[NAMES].add(nights["cap_time_min"] / 10, axis=0)
    return cap.beyond_cap_time(nights, NAMES, 0.05)["p_anova"]


def topics_trial(random, effect=0.0):
    epochs = with_measures(random, simulated_nights(random, (12, 12), random.integers(3, 60, 24)), effect)
    long = epochs.melt(["night_id", "subject_id", "group", "age", "sex"], NAMES, "measure", "value")
    return topics.mixture_models(long, ["group"], ["age", "sex"])["p_value"]


TRIALS = [
    (first_cycle_trial, 25),
    (sleep_length_trial, 20),
    (unexplained_trial, 15),
    (crossover_trial, 20),
    (levene_trial, 20),
    (survival_trial, 100),
    (delta_decline_trial, 15),
    (robustness_trial, 25),
    (onset_hrv_trial, 15),
    (cap_trial, 20),
    (topics_trial, 20),
]


@pytest.mark.parametrize(("trial", "n_runs"), TRIALS)
def test_by_simulation(trial, n_runs):
    assert_found(partial(trial, effect=3), 2)
    assert_five_percent_reject(trial, n_runs)


def test_one_outlier_is_counted_and_left_out():
    random = np.random.default_rng(0)
    people = simulated_nights(random, (30,)).assign(unexplained_min=np.r_[500, random.uniform(0, 30, 29)])
    everyone, without = unexplained.correlations(people, ["age"], 3)
    assert [everyone.loc[0, "n_people"], without.loc[0, "n_people"], without.loc[0, "n_outliers"]] == [30, 29, 1]
    assert without.loc[0, "correlation"] == pytest.approx(stats.spearmanr(people[["age", "unexplained_min"]][1:])[0])


def test_the_planted_sleep_length_is_the_best():
    random = np.random.default_rng(0)
    errors = simulated_nights(random).merge(pd.DataFrame({"sleep_length_min": np.arange(5.0, 60, 5)}), how="cross")
    errors["error_min"] = errors["sleep_length_min"] - 20 - 15 * errors["is_b"] + random.normal(0, 2, len(errors))
    best = sleep_length.best_lengths(errors, 50, 0)[1]
    assert list(best["best_length_min"]) == [20, 35]
    assert (best["best_length_min_low"] <= best["best_length_min"]).all()


def test_leave_one_out_uses_the_median_of_the_others():
    nights = simulated_nights(np.random.default_rng(0), (3,)).assign(
        sfpi_min=[1.0, 3, 21], subjective_sol_min=20.0, objective_sol_min=5.0, objective_tib_min=60.0
    )
    fragments = pd.DataFrame({"since_in_bed_min": [5.0, 10, 25], "duration_min": [1.0, 3, 11]})
    errors = sleep_length.leave_one_out(nights, nights[["night_id"]].merge(fragments, how="cross"))
    assert list(errors["others_sfpi_min"]) == [12, 11, 2]
    assert list(errors["model_error_min"]) == [40, 5, -10]


def test_the_sample_size_of_the_thesis():
    assert crossover.people_needed(20 - 15, 8, 0.05, 0.8) == 41


def test_the_lasso_keeps_a_planted_interaction_with_its_main_effects():
    random = np.random.default_rng(0)
    people = simulated_nights(random, (70, 70))
    people["rate"] = noisy(random, people) + ((people["sex"] == "M") - 0.5) * (people["age"] - 47) / 6
    selection, model = survival.select_and_fit(people, "rate", ["group", "age", "sex"], survival.Lasso(30, 90, 0))
    assert {"group", "age", "sex", "age × sex"} <= set(model["term"])
    assert selection["selected_pct"].min() < 90
    assert selection.set_index("term").loc["age × sex", "selected_pct"] == 100


def test_box_cox_equals_scipy_whatever_the_unit():
    values = np.random.default_rng(0).lognormal(size=80)
    theirs, power = stats.boxcox((values - values.min()) / values.std(ddof=1) + 1)
    for scaled in (values, values / 1000 - 7):
        ours = delta_decline.box_cox(scaled)
        assert ours[1] == pytest.approx(power, abs=1e-4)
        assert ours[0] == pytest.approx(stats.zscore(theirs, ddof=1), abs=1e-4)


def test_the_sweep_takes_the_nights_over_each_share():
    nights = simulated_nights(np.random.default_rng(0), (10, 10)).assign(clean_nrem_pct=np.tile([6.0, 10, 30, 30], 5))
    table = delta_decline.sweep(nights, ["trait"], ["group"], [5, 6, 10, 30])
    assert list(table["n_nights"]) == [20, 15, 10, 0]
    assert list(table["p_value"].notna()) == [True, True, True, False]


def test_the_fit_to_all_epochs_drifts_less_than_that_to_totals():
    random = np.random.default_rng(0)
    columns = ("since_onset_min", "delta_uv2", "episode")
    points = pd.concat(
        pd.DataFrame(dict(zip(columns, simulated_night(random, 60), strict=True))).assign(
            night_id=name, subject_id=name, group="all"
        )
        for name in "abcdefg"
    )
    of_nights = delta_robustness.simulate(points, 10, 0)[0]
    pairs = delta_robustness.compare_methods(of_nights)[1].set_index(["fit", "feature", "a", "b"]).sort_index()
    found = pairs.loc["linear", "drift", "all_epochs", "total"]
    assert found["difference"] > 0
    assert found["p_value"] < 0.05
    alone = delta_robustness.simulate(points[points["night_id"] == "g"], 10, 0)[0]
    assert list(alone["drift"]) == list(of_nights["drift"][of_nights["night_id"] == "g"])


def test_a_feature_that_only_follows_cap_time_is_not_beyond_it():
    random = np.random.default_rng(0)
    nights = simulated_nights(random).assign(cap_time_min=lambda rows: 130 + 40 * rows["is_b"] + 20 * rows["trait"])
    nights = nights.assign(echo=nights["cap_time_min"] + random.normal(size=40), own=noisy(random, nights, 4))
    table = cap.beyond_cap_time(nights, ["echo", "own"], 0.05)
    assert (table["p_value"] < 0.01).all()
    assert list(table["is_beyond_cap_time"]) == [False, True]


def test_a_long_night_of_alike_epochs_is_no_evidence_for_a_treatment():
    def trial(random):
        nights = with_measures(random, simulated_nights(random, (8,), nights_each=2))
        nights["group"] = pd.Categorical(["a", "b"] * 8)
        epochs = pd.concat([nights.melt(["night_id", "subject_id", "group"], NAMES, "measure", "value")] * 20)
        return topics.mixture_models(epochs, ["group"], [])["p_value"]

    assert_five_percent_reject(trial, 12)
