"""Gives each night its topic model, and trains those that are lacking."""

import json
from collections import defaultdict
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from hypnodb.core.errors import HypnodbError
from hypnodb.core.warehouse import WORK
from hypnodb.pipeline.draft import Draft
from hypnodb.pipeline.raw_layer import methods_of

if TYPE_CHECKING:
    from hypnodb.pipeline.topics.store import ModelStore, TopicModel, Use

Row = dict[str, Any]

_NIGHTS = f"""
select night_id, study, streams, n_epochs, no_topics_reason, is_excluded
from {WORK}.main.int_topic_inputs
order by night_id
"""
_ASSIGNMENTS = pa.schema(
    {**dict.fromkeys(("night_id", "model_id", "no_topics_reason"), pa.string()), "is_borrowed": pa.bool_()}
)
_MODELS = pa.schema(
    {
        **dict.fromkeys(("model_id", "trained_on", "numbered_by", "settings"), pa.string()),
        **dict.fromkeys(("streams", "word_streams", "words"), pa.list_(pa.string())),
        **dict.fromkeys(("n_training_nights", "n_training_epochs"), pa.int32()),
        "letters": pa.list_(pa.int32()),
        "seed": pa.int64(),
        "weights": pa.list_(pa.list_(pa.float64())),
    }
)


def assign_models(draft: Draft) -> None:
    if not draft.has_new_data:
        return
    from hypnodb.pipeline.topics.store import ModelStore, in_order

    nights = draft.connection.sql(_NIGHTS).to_arrow_table().to_pylist()
    store, methods = ModelStore(draft.warehouse), methods_of(draft.snapshots)
    montages: dict[tuple[str, tuple[str, ...]], list[Row]] = defaultdict(list)
    for night in nights:
        if not night["no_topics_reason"]:
            montages[night["study"], in_order(night["streams"])].append(night)
    models = {}
    for (study, streams), alike in montages.items():
        try:
            use = store.use_for(study, streams, methods[study])
            use = use or _trained(draft, store, study, streams, alike, methods[study])
            models[use.model_id] = _row(use.model_id, _model_of(store, use))
            assigned: Row = {"model_id": use.model_id, "is_borrowed": use.is_borrowed}
        except HypnodbError as problem:
            assigned = {"no_topics_reason": str(problem)}
        for night in alike:
            night |= assigned
    draft.models.set_source("topics.assignments", pa.Table.from_pylist(nights, _ASSIGNMENTS))
    draft.models.set_source("topics.models", pa.Table.from_pylist(list(models.values()), _MODELS))


def _trained(
    draft: Draft, store: "ModelStore", study: str, streams: tuple[str, ...], nights: list[Row], methods: Row
) -> "Use":
    from hypnodb.pipeline.topics.training import sample_nights, train_model

    n_epochs = {night["night_id"]: night["n_epochs"] for night in nights if not night["is_excluded"]}
    if sum(n_epochs.values()) < (fewest := max(methods["topic_training_epochs"][0], methods["topic_count"])):
        raise HypnodbError(f"the study's nights with these channels have under {fewest} clean epochs to train on")
    draft.reporter.progress("Training topics")
    model = train_model(study, sample_nights(draft.connection, n_epochs, streams, methods), streams, methods)
    return store.adopt(study, model, methods)


def _model_of(store: "ModelStore", use: "Use") -> "TopicModel":
    """A lost model is not replaced unasked, since another would give other topics."""
    try:
        return store.model(use.model_id)
    except HypnodbError as problem:
        raise HypnodbError(f"{problem} Put back a copy, or run `hypnodb topics retrain` for the study.") from None


def _row(model_id: str, model: "TopicModel") -> Row:
    training, vocabulary = model.training, model.vocabulary
    word_streams, words = zip(*vocabulary.words, strict=True)
    return {
        "model_id": model_id,
        "trained_on": training.study,
        "numbered_by": training.numbered_by,
        "settings": json.dumps(training.settings),
        "streams": training.streams,
        "word_streams": word_streams,
        "words": words,
        "n_training_nights": training.n_nights,
        "n_training_epochs": training.n_epochs,
        "letters": [vocabulary.eeg_letters, vocabulary.eog_letters, vocabulary.word_letters],
        "seed": training.settings["topic_seed"],
        "weights": model.weights.tolist(),
    }
