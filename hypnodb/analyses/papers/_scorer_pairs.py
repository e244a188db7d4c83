"""The epochs and the nights of two scorers, side by side at the stages that both tell apart."""

import numpy as np
import pandas as pd

from hypnodb.analyses.analysis import Analysis
from hypnodb.analyses.stats.basics import GROUP, PERSON
from hypnodb.analyses.stats.repeatability import epoch_agreement

# From the coarsest: the stage that shows that a scorer tells no more, its level's name, and the stages it takes in.
_LEVELS = {
    "S": ("sleep_wake", ("N1", "N2", "N3", "R", "N12", "N")),
    "N": ("three stages", ("N1", "N2", "N3", "N12")),
    "N12": ("four stages", ("N1", "N2")),
    "": ("five stages", ()),
}
_ORDER = ("W", "S", "N", "N12", "N1", "N2", "N3", "R")
_OF_ALL = ["tst_min", "sleep_efficiency_pct", "sol_min", "waso_min", "waso_with_final_wake_min", "n_awakenings"]
_OF_LEVEL = {"S": [], "N": ["nrem", "rem"], "N12": ["light", "n3", "rem"], "": ["n1", "n2", "n3", "rem"]}
_EPOCHS = """
select
    night_id,
    if(scorer_a = $1, stage_a, stage_b) as reference_stage,
    if(scorer_a = $1, stage_b, stage_a) as other_stage,
    n_epochs
from scorer_confusion
where (scorer_a = $1 and scorer_b = $2) or (scorer_a = $2 and scorer_b = $1)
"""
# By subtraction, so that they are the same for a scorer who tells N1 from N2 and one who does not.
_NIGHTS = """
select
    *,
    waso_min + final_wake_min as waso_with_final_wake_min,
    tst_min - rem_min as nrem_min,
    tst_min - rem_min - n3_min as light_min,
    100 - rem_pct as nrem_pct,
    100 - rem_pct - n3_pct as light_pct
from scorer_summary where scorer = ?
"""
WORDS: dict[str, tuple[str, ...]] = {
    "waso_with_final_wake_min": ("Wake after sleep onset, with final wake", "min", "WASO as the AASM defines it."),
    "light_min": ("Time in light sleep", "min", "N1 and N2."),
    "light_pct": ("Light sleep as a share of sleep", "%"),
    "nrem_pct": ("NREM as a share of sleep", "%"),
    "level": ("Stages compared",),
    "reference_sd": ("Reference SD",),
    "other_sd": ("Other SD",),
    "difference_sd": ("SD of the differences",),
    "residual_sd": ("SD about the line",),
    "slope": ("Slope on the reference",),
    "slope_on_mean": ("Slope on the mean of both",),
    "p_slope": ("p of that slope",),
    "p_slope_on_mean": ("p of the slope on the mean",),
    "p_spread": ("p of the spread's slope",),
    "share_pct": ("Share of the reference's stage", "%"),
}


def agreement_tables(analysis: Analysis, reference: str, other: str) -> list[pd.DataFrame]:
    """Agreement by night and level, and by night and stage; the confusion matrix; and both values of each measure."""
    cells = analysis.joined(_EPOCHS, (), reference, other)
    used = {*cells["reference_stage"], *cells["other_stage"]}
    finest = next(stage for stage in _LEVELS if stage in used or not stage)
    nights = cells[["night_id", PERSON, GROUP]].drop_duplicates().reset_index(drop=True)
    stages, counts = _counts(cells, nights, finest)
    found = epoch_agreement(counts)
    by_stage = pd.concat(
        nights.assign(stage=stage, accuracy_pct=found["stage_accuracy_pct"][:, place]).assign(
            **{name: found[name][:, place] for name in ("sensitivity_pct", "specificity_pct")}
        )
        for place, stage in enumerate(stages)
    )
    by_level = [nights.assign(level=_LEVELS[finest][0], accuracy_pct=found["accuracy_pct"], kappa=found["kappa"])]
    asleep = epoch_agreement(_counts(cells, nights, "S")[1])
    of_sleep = nights.assign(level=_LEVELS["S"][0], accuracy_pct=asleep["accuracy_pct"], kappa=asleep["kappa"]).assign(
        **{name: asleep[name][:, 1] for name in ("sensitivity_pct", "specificity_pct")}
    )
    tables = [
        pd.concat([*by_level * (finest != "S"), of_sleep]),
        by_stage,
        _confusion(stages, counts.sum(axis=0)),
        _measures(analysis, nights, (reference, other), finest),
    ]
    return [table.assign(reference=reference, other=other)[["reference", "other", *table]] for table in tables]


def _counts(cells: pd.DataFrame, nights: pd.DataFrame, level: str) -> tuple[list[str], np.ndarray]:
    """Nights × the reference's stages × the other's."""
    merged = dict.fromkeys(_LEVELS[level][1], level)
    stages = [stage for stage in _ORDER if stage == level or (stage not in merged and stage not in _LEVELS)]
    sides = [pd.Index(stages).get_indexer(cells[name].replace(merged)) for name in ("reference_stage", "other_stage")]
    counts = np.zeros((len(nights), len(stages), len(stages)))
    np.add.at(counts, (pd.Index(nights["night_id"]).get_indexer(cells["night_id"]), *sides), cells["n_epochs"])
    return stages, counts


def _confusion(stages: list[str], counts: np.ndarray) -> pd.DataFrame:
    index = pd.MultiIndex.from_product([stages, stages], names=["reference_stage", "other_stage"])
    table = pd.DataFrame({"n_epochs": counts.ravel().astype(int)}, index).reset_index()
    return table.assign(
        share_pct=100 * table["n_epochs"] / table.groupby("reference_stage")["n_epochs"].transform("sum")
    )


def _measures(analysis: Analysis, nights: pd.DataFrame, pair: tuple[str, str], level: str) -> pd.DataFrame:
    measures = [*_OF_ALL, *(f"{stage}_{unit}" for unit in ("min", "pct") for stage in _OF_LEVEL[level])]
    first, second = (analysis.rows(_NIGHTS, name).set_index("night_id").reindex(nights["night_id"]) for name in pair)
    table = pd.concat(
        nights.assign(measure=name, reference_value=first[name].to_numpy(), other_value=second[name].to_numpy())
        for name in measures
    )
    return table.assign(difference=table["other_value"] - table["reference_value"]).dropna(subset="difference")
