"""The shared statistics, against SciPy, statsmodels and worked examples."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats
from statsmodels.stats.anova import AnovaRM

from hypnodb.analyses.stats import effects
from hypnodb.analyses.stats.basics import NoResult, adjusted, person_means
from hypnodb.analyses.stats.correlation import correlate
from hypnodb.analyses.stats.models import gamma_model, linear_model
from hypnodb.analyses.stats.terms import crossed, main_effects
from tests.support.trials import noisy, simulated_nights

# Hollander and Wolfe's examples 4.1 and 3.1, which R's wilcox.test uses too.
AT_TERM = np.array([0.80, 0.83, 1.89, 1.04, 1.45, 1.38, 1.91, 1.64, 0.73, 1.46])
EARLY = np.array([1.15, 0.88, 0.90, 0.74, 1.21])
CHANGES = np.array([-0.952, 0.147, -1.022, -0.430, -0.620, -0.590, -0.490, 0.080, -0.010])


@pytest.fixture
def random():
    return np.random.default_rng(1)


@pytest.mark.parametrize(
    ("correction", "expected"),
    [
        ("bh", [0.16 / 3, 0.04, 0.16 / 3, 0.3]),
        ("by", [1 / 9, 1 / 12, 1 / 9, 0.625]),
        ("holm", [0.09, 0.04, 0.09, 0.3]),
        ("bonferroni", [0.16, 0.04, 0.12, 1]),
        ("none", [0.04, 0.01, 0.03, 0.3]),
    ],
)
def test_corrections_equal_rs_p_adjust_and_pass_over_missing_tests(correction, expected):
    found = adjusted(np.array([np.nan, 0.04, 0.01, 0.03, 0.3]), correction)
    assert np.isnan(found[0])
    assert found[1:] == pytest.approx(expected)
    assert np.isnan(adjusted(np.array([np.nan]), correction)).all()


def test_hodges_lehmann_shifts_of_the_textbook():
    assert effects.shift(AT_TERM, EARLY) == pytest.approx((-0.305, -0.76, 0.15))
    assert effects.paired_shift(CHANGES) == pytest.approx((-0.46, -0.786, -0.010))


@pytest.mark.parametrize("digits", [0, 9])
def test_searched_shifts_equal_listed_ones(random, monkeypatch, digits):
    first, second = random.normal(0, 5, 41).round(digits), random.normal(1, 5, 30).round(digits)
    listed = [*effects.shift(first, second), *effects.paired_shift(first)]
    monkeypatch.setattr(effects, "_MOST_LISTED_PAIRS", 0)
    assert [*effects.shift(first, second), *effects.paired_shift(first)] == pytest.approx(listed, abs=1e-12)


def test_rank_effects_follow_from_the_tests_statistics():
    u = stats.mannwhitneyu(EARLY, AT_TERM).statistic
    assert effects.superiority(AT_TERM, EARLY).value == pytest.approx(u / 50)
    assert effects.matched_rank_biserial(np.r_[CHANGES, 0]).value == pytest.approx((5 - 40) / 45)


def test_groups_that_do_not_overlap_still_have_an_interval():
    value, low, high = effects.rank_biserial(np.arange(6.0), np.arange(10.0, 18.0))
    assert (value, high) == (1, 1)
    assert 0 < low < 0.5


def test_intervals_of_effects_cover_the_truth(random):
    covered = []
    for _ in range(400):
        first, second = random.normal(0, 1, 18), random.normal(0.6, 1, 22)
        f = stats.f_oneway(first, second).statistic
        noncentrality = 0.36 * 18 * 22 / 40
        truths = [
            (effects.shift(first, second), 0.6),
            (effects.paired_shift(second), 0.6),
            (effects.hedges_g(first, second), 0.6),
            (effects.rank_biserial(first, second), 2 * stats.norm.cdf(0.6 / 2**0.5) - 1),
            (effects.matched_rank_biserial(second), 2 * stats.norm.cdf(0.6 * 2**0.5) - 1),
            (effects.partial_eta_squared(f, 1, 38), noncentrality / (noncentrality + 40)),
        ]
        covered.append([found.low <= truth <= found.high for found, truth in truths])
    assert np.mean(covered, axis=0) == pytest.approx(0.95, abs=0.035)


def test_one_row_a_person_is_least_squares(random):
    people = simulated_nights(random)
    people["y"] = noisy(random, people, 0.5)
    ours = linear_model(people, "y", main_effects(["group", "age", "sex"])).test(("group",))
    theirs = smf.ols("y ~ is_b + age + sex", people).fit()
    assert ours["p_value"] == pytest.approx(theirs.pvalues["is_b"])
    assert [ours["estimate_low"], ours["estimate_high"]] == pytest.approx(list(theirs.conf_int().loc["is_b"]))


@pytest.mark.parametrize("by_likelihood", [False, True])
def test_mixed_model_equals_statsmodels(random, by_likelihood):
    nights = simulated_nights(random, nights_each=random.integers(1, 5, 40))
    nights["y"] = noisy(random, nights, 0.5)
    terms = main_effects(["group", "age", "night_number"])
    ours = linear_model(nights, "y", terms, by_likelihood=by_likelihood).solution
    theirs = smf.mixedlm("y ~ is_b + age + night_number", nights, groups="subject_id").fit(reml=not by_likelihood)
    assert ours.coefficients[1:] == pytest.approx(theirs.fe_params.to_numpy()[1:], rel=1e-3)
    if not by_likelihood:
        assert np.sqrt(np.diag(ours.covariance))[1:] == pytest.approx(theirs.bse_fe.to_numpy()[1:], rel=0.01)


def test_balanced_mixed_model_is_the_repeated_measures_anova(random):
    nights = simulated_nights(random, (6, 6), nights_each=3)
    nights = nights.assign(y=noisy(random, nights), visit=nights["night_number"].astype(str))
    within = linear_model(nights, "y", [("visit",)]).test(("visit",))
    anova = AnovaRM(nights, "y", "subject_id", ["visit"]).fit().anova_table.iloc[0]
    assert [within["f"], within["df_effect"], within["df_error"], within["p_value"]] == pytest.approx(list(anova), 1e-4)
    between = linear_model(nights, "y", crossed(["group", "visit"], 2)).test(("group",))
    means = person_means(nights, ["y"], ["group"])
    t_test = stats.ttest_ind(*(values for _, values in means.groupby("group")["y"]))
    assert [between["df_error"], between["p_value"]] == pytest.approx([10, t_test.pvalue], 1e-4)


def test_a_value_repeated_on_every_night_counts_once(random):
    nights = simulated_nights(random, (8, 8), nights_each=3)
    people = nights.drop_duplicates("subject_id")
    repeated, once = (linear_model(rows, "bmi", [("group",)]).test(("group",)) for rows in (nights, people))
    assert repeated["p_value"] == pytest.approx(once["p_value"])


def test_terms_that_cannot_be_estimated_are_named(random):
    people = simulated_nights(random, (3, 3)).assign(site=lambda rows: rows["group"], ward="east")
    model = linear_model(people, "trait", main_effects(["group", "site", "ward", "age", "bmi", "is_b"]))
    notes = {row["term"]: row.get("note") for row in model.tests()}
    assert "told apart" in notes["site"]
    assert "one value" in notes["ward"]
    crowded = linear_model(people, "trait", crossed(["group", "age", "bmi"], 2))
    assert "more people" in crowded.test(("group", "age"))["note"]


def test_a_perfect_fit_is_refused(random):
    people = simulated_nights(random).assign(y=lambda rows: 2 * rows["age"])
    with pytest.raises(NoResult, match="no variation"):
        linear_model(people, "y", [("age",)])


def test_gamma_model_has_the_inverse_link(random):
    people = simulated_nights(random)
    people["y"] = random.gamma(8, 1 / 8 / (0.5 + 0.3 * people["is_b"]))
    means = people.groupby("group")["y"].mean()
    ours = gamma_model(people, "y", [("group",)]).test(("group",))
    assert ours["estimate"] == pytest.approx(1 / means["b"] - 1 / means["a"])
    with pytest.raises(NoResult, match="above 0"):
        gamma_model(people, "trait", [("group",)])


def test_a_gamma_model_that_does_not_converge_gives_no_number(random, monkeypatch):
    fit = sm.GLM.fit
    monkeypatch.setattr(sm.GLM, "fit", lambda model, **options: fit(model, maxiter=1, **options))
    with pytest.raises(NoResult, match="does not converge"):
        gamma_model(simulated_nights(random), "bmi", crossed(["group", "age"], 2))


def test_correlations_equal_scipy_and_the_regression(random):
    people = simulated_nights(random).assign(y=lambda rows: (rows["trait"] + random.normal(size=40)).round())
    spearman, theirs = correlate(people, "trait", "y"), stats.spearmanr(people["trait"], people["y"])
    assert [spearman["correlation"], spearman["p_value"]] == pytest.approx([theirs.statistic, theirs.pvalue])
    partial = correlate(people, "trait", "y", ["age", "sex"], on_ranks=False)
    assert partial["p_value"] == pytest.approx(smf.ols("y ~ trait + age + sex", people).fit().pvalues["trait"])


def test_a_perfect_order_of_five_is_not_certain():
    people = pd.DataFrame({"subject_id": list("abcde"), "x": [1.0, 2, 3, 4, 5], "y": [2.0, 3, 5, 8, 13]})
    assert correlate(people, "x", "y")["p_value"] == pytest.approx(2 / 120)
    assert "at least 5 people" in correlate(people[:4], "x", "y")["note"]
    assert "vary" in correlate(people.assign(y=1.0), "x", "y")["note"]
