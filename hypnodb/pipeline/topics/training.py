"""Reads nights as a topic model's documents, and trains one on a seeded sample that does not grow with the study."""

import json
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow.compute as pc
from duckdb import DuckDBPyConnection
from numpy.typing import NDArray

from hypnodb.core.settings.method_settings import complete_methods
from hypnodb.core.warehouse import CATALOG
from hypnodb.ingest.measures.topics import epoch_words
from hypnodb.pipeline.topics.store import TopicModel, Training, settings_of, vocabulary_of
from hypnodb.udfs.topics.topic_model import infer_mixtures, train_topics
from hypnodb.udfs.topics.topic_order import STAGES, topic_order
from hypnodb.udfs.topics.topic_words import Vocabulary

_CLEAN_EPOCHS = f"""
select stream, epoch, coalesce(stage, 'U') as stage, each_second
from (from {CATALOG}.second_powers where night_id = $night)
inner join (from {CATALOG}.topic_epochs where night_id = $night and rejected_for is null) using (epoch)
order by epoch
"""


class Documents(NamedTuple):
    """A row or value per epoch."""

    epochs: NDArray[np.int32]
    stages: NDArray[np.str_]
    counts: NDArray[np.int16]

    def chosen(self, rows: NDArray[Any]) -> "Documents":
        return Documents(*(field[rows] for field in self))


def joined(parts: Sequence[Documents]) -> Documents:
    return Documents(*map(np.concatenate, zip(*parts, strict=True)))


def methods_by_study(connection: DuckDBPyConnection) -> dict[str, dict[str, Any]]:
    studies = connection.execute(f"select study, settings from {CATALOG}.studies").fetchall()
    return {study: complete_methods() | json.loads(settings)["methods"] for study, settings in studies}


def read_documents(connection: DuckDBPyConnection, night_id: str, vocabulary: Vocabulary) -> Documents:
    rows = connection.sql(_CLEAN_EPOCHS, params={"night": night_id}).to_arrow_table()
    own = rows.filter(pc.field("stream") == vocabulary.streams[0])
    return Documents(own["epoch"].to_numpy(), np.array(own["stage"].to_pylist()), epoch_words(rows, vocabulary))


def sample_nights(
    connection: DuckDBPyConnection, n_epochs: Mapping[str, int], streams: tuple[str, ...], methods: dict[str, Any]
) -> dict[str, Documents]:
    """Some of the clean epochs of some of the nights. `n_epochs` says how many each night has."""
    random = np.random.default_rng(methods["topic_seed"])
    nights = random.permutation(sorted(n_epochs))[: methods["topic_training_nights"]].tolist()
    room, sample = methods["topic_training_epochs"][1], {}
    # Equal shares. The shortest nights come first, and leave to the others what they cannot fill.
    for index, night_id in enumerate(sorted(nights, key=n_epochs.__getitem__)):
        if size := min(n_epochs[night_id], room // (len(nights) - index)):
            documents = read_documents(connection, night_id, vocabulary_of(streams, methods))
            sample[night_id] = documents.chosen(np.sort(random.choice(n_epochs[night_id], size, replace=False)))
            room -= size
    return sample


def train_model(
    study: str, sample: Mapping[str, Documents], streams: tuple[str, ...], methods: dict[str, Any]
) -> TopicModel:
    _, stages, counts = joined(list(sample.values()))
    weights = train_topics(counts, methods["topic_count"], methods["topic_seed"])
    order = topic_order(weights, vocabulary_of(streams, methods), infer_mixtures(counts, weights), stages)
    numbered_by = "stages" if np.isin(stages, STAGES).any() else "words"
    training = Training(study, streams, settings_of(methods), len(sample), len(counts), numbered_by)
    return TopicModel(weights[order], training)
