"""Reads nights as the topic model's documents: the words of each clean epoch."""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow.compute as pc
from duckdb import DuckDBPyConnection
from numpy.typing import NDArray

from hypnodb.core.settings.method_settings import complete_methods
from hypnodb.core.warehouse import CATALOG
from hypnodb.ingest.measures.topics import epoch_words
from hypnodb.udfs.topics.topic_words import STREAMS, Vocabulary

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


def in_order(streams: Sequence[str]) -> tuple[str, ...]:
    return tuple(name for name in STREAMS if name in streams)


def methods_by_study(connection: DuckDBPyConnection) -> dict[str, dict[str, Any]]:
    studies = connection.execute(f"select study, settings from {CATALOG}.studies").fetchall()
    return {study: complete_methods() | json.loads(settings)["methods"] for study, settings in studies}


def read_documents(connection: DuckDBPyConnection, night_id: str, vocabulary: Vocabulary) -> Documents:
    rows = connection.sql(_CLEAN_EPOCHS, params={"night": night_id}).to_arrow_table()
    own = rows.filter(pc.field("stream") == vocabulary.streams[0])
    return Documents(own["epoch"].to_numpy(), np.array(own["stage"].to_pylist()), epoch_words(rows, vocabulary))
