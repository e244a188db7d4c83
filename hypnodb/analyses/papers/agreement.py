"""How well two scorers or devices agree.

After Menghini et al.: epoch by epoch, at the stages that both tell apart, and night by night, as the bias and the
limits of agreement of the usual measures and of the number of awakenings.
"""

import re
from itertools import combinations

import numpy as np
import pandas as pd

from hypnodb.analyses.analysis import Analysis
from hypnodb.analyses.entry import AnalysisEntry
from hypnodb.analyses.labels import quoted
from hypnodb.analyses.papers import _scorer_pairs as pairs
from hypnodb.analyses.papers._agreement_figures import bland_altman_panels, confusion_matrix
from hypnodb.analyses.reading import number
from hypnodb.analyses.selection import DEPENDS_ON_SCORER, names_in
from hypnodb.analyses.stats.basics import GROUP, PERSON, NoResult
from hypnodb.analyses.stats.models import notes_last
from hypnodb.analyses.stats.multiplicity import with_adjusted
from hypnodb.analyses.stats.repeatability import bland_altman, mean_over_people
from hypnodb.core.errors import UsageError
from hypnodb.core.wording import did_you_mean, some_of

_PAIR = ["reference", "other"]
_STANDARD = re.compile(r"(?<![a-z])(ref|reference|psg|gold|consensus|human|hum|manual|expert)(?![a-z])", re.IGNORECASE)
_OF_BIAS = (
    *("n_people", "n_nights", "reference_mean", "reference_sd", "other_mean", "other_sd", "bias", "difference_sd"),
    *("lower_limit", "upper_limit", "p_value", "note"),
)


def run(analysis: Analysis) -> None:
    report = analysis.report
    analysis.refuse_covariates()
    chosen = _chosen_pairs(analysis)
    for name, words in pairs.WORDS.items():
        analysis.labels.define(name, *words)
    found = [pairs.agreement_tables(analysis, *pair) for pair in chosen]
    epochs, stages, confusion, nights = (pd.concat(tables, ignore_index=True) for tables in zip(*found, strict=True))
    reference, other = chosen[0]
    first = f"{quoted(other)} against {quoted(reference)}"
    if len(chosen) > 1:
        report.notes.append(
            f"The tables hold {len(chosen)} pairs of scorers, the figures the first. --scorers picks one."
        )

    scorers = analysis.joined("from scorer_summary")
    stagers = set(scorers["scorer"][scorers["is_automatic"] == 1]) if "is_automatic" in scorers else set()
    if stagers := stagers.intersection(name for pair in chosen for name in pair):
        report.warnings.append(f"The stages of {some_of(sorted(stagers))} are automatic. {DEPENDS_ON_SCORER}")

    report.heading("Epoch by epoch")
    overall = _averaged(epochs, "level", ["accuracy_pct", "kappa", "sensitivity_pct", "specificity_pct"])
    caption = "Means over people. Sensitivity is to sleep and specificity to wake, as the reference has them."
    report.table("epoch_agreement", overall, caption)
    by_stage = _averaged(stages, "stage", ["accuracy_pct", "sensitivity_pct", "specificity_pct"])
    report.table("stage_agreement", by_stage, "Each stage against all the others: means over people.")
    report.table("confusion", confusion, "The epochs of all nights, by the stage that each gave.", is_folded=True)
    caption = f"What {quoted(other)} made of each stage of {quoted(reference)}, over all epochs."
    report.figure(confusion_matrix(_of_pair(confusion, chosen[0]), reference, other), caption)
    report.table("night_epoch_agreement", epochs, "The agreement of each night.", is_folded=True)

    report.heading("Night by night")
    report.text("A difference is the other scorer's value less the reference's: above 0, the other gives more.")
    limits = _limits(nights)
    is_of_bias = limits.columns.str.replace(r"_(low|high)$", "", regex=True).isin(_OF_BIAS)
    keys = [GROUP, *_PAIR, "measure"]
    bias = with_adjusted(notes_last(limits[[*keys, *limits.columns[is_of_bias]]]))
    report.table("bland_altman", bias, "The mean difference (bias), and the limits that hold 95 % of differences.")
    alpha = analysis.setting("analysis_alpha")
    report.figure(
        bland_altman_panels(_of_pair(nights, chosen[0]), _of_pair(limits, chosen[0]), alpha, analysis.labels),
        f"{first}, a dot per night. The bias is solid, the limits dashed; they slope where p is below {alpha:g}.",
    )
    if "slope" in limits:
        caption = "Whether the difference, and its spread, change with the size of the measure. p is not corrected."
        report.table("proportional_bias", limits.loc[limits["slope"].notna(), ~is_of_bias], caption)
    report.table("nights", nights, "Each night's values by both scorers.", is_folded=True)
    report.summary += _conclusion(first, _of_pair(overall, chosen[0]), _of_pair(bias, chosen[0]), analysis)
    report.methods = (
        "Scorings were compared over all epochs that both scored, at the finest stages that both tell apart, and as "
        "sleep or wake. Accuracy, Cohen's kappa, sensitivity and specificity were found for each night and averaged "
        "per person, then over people. The measures of the night are those of each scorer's time in bed. The limits "
        "of agreement are the bias ± 1.96 SD of the differences; with several nights a person, both come from a "
        "mixed model. The bias was tested against 0, with Benjamini-Hochberg's correction. For proportional bias the "
        "differences were regressed on the reference, and for unequal spread their absolute residuals. Error in the "
        "reference alone gives a negative slope, so between equal scorers the slope on their mean is the one to read."
    )


def _chosen_pairs(analysis: Analysis) -> list[tuple[str, str]]:
    """The first of the named scorers against each other one; else all pairs, the likelier standard as reference."""
    analysis.keep_listed(
        "select night_id from scorer_confusion",
        "without a second scorer",
        "agreement needs nights that two scorers or devices scored, and no chosen night has that. "
        "Add a second scoring of the same night, such as p01_scorer2.txt beside p01.txt.",
    )
    known = analysis.rows(
        "select scorer from scorer_summary semi join chosen using (night_id) "
        "group by scorer order by sum(is_primary::integer) desc, scorer"
    )["scorer"].tolist()
    for name in (named := names_in(analysis.options.scorers)):
        if name not in known:
            raise UsageError(f'No chosen night has the scorer "{name}". {did_you_mean(name, known)}')
    if named:
        wanted = [(named[0], other) for other in named[1:] or known if other != named[0]]
    else:
        wanted = list(combinations(sorted(known, key=lambda name: not _STANDARD.search(name)), 2))
    shared = analysis.joined("select distinct night_id, scorer_a, scorer_b from scorer_confusion")
    of_rows = pd.Series(map(frozenset, shared[["scorer_a", "scorer_b"]].to_numpy()), shared.index)
    nights = shared["night_id"][of_rows.isin(set(map(frozenset, wanted)))]
    if nights.empty:
        raise NoResult(f"No chosen night was scored by two of {some_of(named)}. Name others with --scorers.")
    analysis.keep(analysis.nights["night_id"].isin(nights), "without these two scorers")
    analysis.form_groups_if_asked()
    left = set(of_rows[shared["night_id"].isin(analysis.nights["night_id"])])
    return [pair for pair in wanted if frozenset(pair) in left]


def _of_pair(table: pd.DataFrame, pair: tuple[str, str]) -> pd.DataFrame:
    return table[(table["reference"] == pair[0]) & (table["other"] == pair[1])]


def _averaged(nights: pd.DataFrame, by: str, columns: list[str]) -> pd.DataFrame:
    rows = []
    for keys, part in nights.groupby([GROUP, *_PAIR, by], observed=True, sort=False):
        row = dict(zip([GROUP, *_PAIR, by], keys, strict=True)) | {"n_people": part[PERSON].nunique()}
        for name in columns:
            row |= mean_over_people(part[name], part[PERSON], 1 if name == "kappa" else 100).named(name)
        rows.append(row)
    return pd.DataFrame(rows)


def _limits(nights: pd.DataFrame) -> pd.DataFrame:
    keys = [GROUP, *_PAIR, "measure"]
    return pd.DataFrame(
        dict(zip(keys, values, strict=True))
        | bland_altman(part[[PERSON]].assign(reference=part["reference_value"], other=part["other_value"]))
        for values, part in nights.groupby(keys, observed=True, sort=False)
    )


def _conclusion(pair: str, overall: pd.DataFrame, bias: pd.DataFrame, analysis: Analysis) -> list[str]:
    row = overall.iloc[0]
    within = f" in {quoted(analysis.labels.group(row[GROUP]))}" if len(analysis.levels) > 1 else ""
    sentences = [
        f"For {pair}{within}, {row['accuracy_pct']:.1f} % of epochs agree at the level of "
        f"{analysis.labels.group(row['level'])} (kappa {row['kappa']:.2f})."
    ]
    for found in bias[(bias["measure"] == "tst_min") & (bias[GROUP] == row[GROUP])].to_dict("records"):
        limits = [number(found.get(name, np.nan), 3) for name in ("lower_limit", "upper_limit")]
        sentences.append(
            f"On average {quoted(row['other'])} gives {number(abs(found['bias']), 3)} min "
            f"{'less' if found['bias'] < 0 else 'more'} sleep"
            + (", and 95 % of nights differ by {} to {} min.".format(*limits) if all(limits) else ".")
        )
    return sentences


ANALYSIS = AnalysisEntry("agreement", run, __doc__, options=("scorers",))
