"""The questionnaires that a study defines in its settings."""

from collections.abc import Iterator

import pyarrow as pa

from hypnodb.core.fingerprints import fingerprint
from hypnodb.ingest.lake_tables import NUMBER, TEXT, LakeTable, Output
from hypnodb.ingest.study import Study
from hypnodb.ingest.tables.instruments import own_instruments

OWN_SCALES = LakeTable(
    "own_scales",
    {
        "study": TEXT,
        "instrument": TEXT,
        "scale": TEXT,
        # Its items' numbers, with spaces between them, and how many the whole instrument has.
        "items": TEXT,
        "n_items": pa.int32(),
        "lowest_answer": NUMBER,
        "highest_answer": NUMBER,
        "categories": pa.list_(TEXT),
        "from_scores": pa.list_(NUMBER),
        # Equal for two studies exactly if they define the instrument alike.
        "definition": TEXT,
    },
)


def collect(study: Study) -> Iterator[Output]:
    rows = []
    for own in own_instruments(study.settings):
        defined = study.settings.instruments[own.name]
        scales, categories = defined.scales(), defined.categories_by_scale()
        definition = fingerprint(defined.items, defined.range, sorted(defined.reversed), scales, categories)
        rows += [
            {
                "study": study.name,
                "instrument": own.name,
                "scale": scale,
                "items": " ".join(map(str, items)),
                "n_items": defined.items,
                "lowest_answer": defined.range[0],
                "highest_answer": defined.range[1],
                "categories": list(categories.get(scale, {})),
                "from_scores": list(categories.get(scale, {}).values()),
                "definition": definition,
            }
            for scale, items in scales.items()
        ]
    yield OWN_SCALES, rows
