"""Compares numbers of topics by how well their mixtures recover the scored stages of held-out nights."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection
from numpy.typing import NDArray

from hypnodb.core.earlier_formats import with_later_columns
from hypnodb.core.errors import HypnodbError, UsageError
from hypnodb.core.settings.method_settings import complete_methods
from hypnodb.core.warehouse import Warehouse
from hypnodb.core.wording import counted
from hypnodb.pipeline.reporting import Reporter
from hypnodb.pipeline.topics.documents import Documents, in_order, joined, methods_by_study
from hypnodb.pipeline.topics.training import sample_nights
from hypnodb.topics.managing import Place, refuse_unknown
from hypnodb.udfs.topics.topic_model import infer_mixtures, train_topics

_FOLDS = 3
_SCORED_NIGHTS = """
select night_id, subject_id, streams, n_epochs
from topic_nights inner join {nights} using (night_id)
semi join (from topic_epochs where rejected_for is null and stage <> 'U') using (night_id)
where study = ? and model_id is not null
    and not is_excluded
order by night_id
"""


def compare_topic_counts(
    study: str, counts: Sequence[int] | None = None, warehouse: Place = None, *, quiet: bool = True
) -> pa.Table:
    """A row per number of topics. Nothing in the warehouse changes.

    The topic model and an RBF support vector machine are both trained without the people that they are tried on.
    """
    from sklearn.metrics import cohen_kappa_score

    with Warehouse(warehouse).open() as connection:
        refuse_unknown(study, studies := methods_by_study(connection))
        methods, reporter = studies[study], Reporter(is_quiet=quiet)
        counts = _checked(counts or methods["topic_counts_compared"])
        (_, stages, words), groups, n_nights = _scored_sample(connection, study, methods)
    rows = []
    for done, n_topics in enumerate(counts):
        reporter.progress("Comparing numbers of topics", done, len(counts))
        predicted, accuracies = _held_out(words, stages, groups, n_topics, methods["topic_seed"])
        rows.append(
            {
                "n_topics": n_topics,
                "accuracy_pct": 100 * float(np.mean(predicted == stages)),
                "lowest_fold_pct": 100 * min(accuracies),
                "highest_fold_pct": 100 * max(accuracies),
                "kappa": cohen_kappa_score(stages, predicted),
                "n_nights": n_nights,
                "n_epochs": len(stages),
            }
        )
    reporter.end_line()
    best = max(rows, key=lambda row: row["accuracy_pct"])
    return pa.Table.from_pylist([row | {"is_best": row is best} for row in rows])


def _checked(counts: Sequence[int]) -> list[int]:
    try:
        return [complete_methods({"topic_count": count})["topic_count"] for count in sorted(set(counts))]
    except ValueError as problem:
        raise UsageError(f"That number of topics cannot be used: {problem}") from None


def _scored_sample(
    connection: DuckDBPyConnection, study: str, methods: dict[str, Any]
) -> tuple[Documents, NDArray[np.str_], int]:
    """Scored epochs of the commonest montage, and the person of each; or its night, if all are one person's."""
    query = _SCORED_NIGHTS.format(nights=with_later_columns(connection, "nights"))
    nights = connection.execute(query, [study]).fetchall()
    streams = Counter(night[2] for night in nights).most_common(1)[0][0] if nights else ""
    n_epochs = {night_id: n for night_id, _, own, n in nights if own == streams}
    sample = sample_nights(connection, n_epochs, in_order(streams.split(", ")), methods) if len(n_epochs) > 1 else {}
    sample = {night_id: one.chosen(one.stages != "U") for night_id, one in sample.items() if (one.stages != "U").any()}
    if len(sample) < 2:
        raise HypnodbError(
            f'"{study}" has {counted(len(sample) or len(n_epochs), "scored night")} with topics and one montage. '
            "Choosing holds nights out, so it needs two or more."
        )
    people = {night_id: subject_id for night_id, subject_id, *_ in nights if night_id in sample}
    groups = [people[night_id] for night_id in sample] if len(set(people.values())) > 1 else list(sample)
    documents = joined(list(sample.values()))
    if len(set(documents.stages)) < 2:
        raise HypnodbError(f'The nights of "{study}" have one stage only, so there is nothing to tell apart.')
    return documents, np.repeat(groups, [len(one.epochs) for one in sample.values()]), len(sample)


def _held_out(
    words: NDArray[np.int16], stages: NDArray[np.str_], groups: NDArray[np.str_], n_topics: int, seed: int
) -> tuple[NDArray[np.str_], list[float]]:
    """Each epoch's stage as predicted while it was held out, and each fold's accuracy."""
    from sklearn.model_selection import GroupKFold
    from sklearn.svm import SVC

    predicted, accuracies = np.empty_like(stages), []
    for known, held in GroupKFold(min(_FOLDS, len(set(groups)))).split(words, groups=groups):
        if len(set(stages[known])) == 1:
            predicted[held] = stages[known][0]
        else:
            mixtures = infer_mixtures(words, train_topics(words[known], n_topics, seed))
            predicted[held] = SVC(kernel="rbf").fit(mixtures[known], stages[known]).predict(mixtures[held])
        accuracies.append(float(np.mean(predicted[held] == stages[held])))
    return predicted, accuracies
