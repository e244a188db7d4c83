"""What plug-ins' measures and feature models share: they offer columns to night_features, which may refuse some."""

from collections.abc import Iterator, Mapping

import msgspec

from hypnodb.core.findings import Finding
from hypnodb.core.sql_text import identifier
from hypnodb.core.warehouse import WORK
from hypnodb.pipeline.draft import Draft

MEASURED, MODELLED = "own.measured", "own.modelled"


class Feature(msgspec.Struct, frozen=True):
    column: str
    description: str
    # The measure or the model that gives it: its name, a relation with its rows, and how a sentence calls it.
    source: str
    relation: str
    origin: str
    study: str
    file: str | None = None
    expression: str = "{}"

    def refused(self, why: str, fix: str) -> tuple[str, Finding]:
        message = f'The column "{self.column}" of {self.origin} is not in night_features: {why}.'
        return self.study, Finding.of("feature_not_joined", message, fix, self.file)


def offer(draft: Draft, source: str, features: list[Feature]) -> None:
    """Hands the models one table with these columns. Of two with one name, the first is taken."""
    taken = _first_of_each_name(features).values()
    aliases = {relation: f"source_{n}" for n, relation in enumerate(dict.fromkeys(one.relation for one in taken))}
    values = (one.expression.format(f"{aliases[one.relation]}.{identifier(one.column)}") for one in taken)
    columns = (f"{value} as {identifier(one.column)}" for value, one in zip(values, taken, strict=True))
    joins = "".join(f" full join {relation} as {alias} using (night_id)" for relation, alias in aliases.items())
    nothing = "(select null::text as night_id where false)"
    draft.models.set_source(source, f"select {', '.join(['night_id', *columns])} from {nothing}{joins}")
    draft.keep(source, features)


def offered(draft: Draft) -> dict[tuple[str, str], Feature]:
    """By source and column."""
    return {
        (source, feature.column): feature
        for source in (MEASURED, MODELLED)
        for feature in _first_of_each_name(draft.recall(source, list[Feature]) or []).values()
    }


def refusals(draft: Draft) -> Iterator[tuple[str, Finding]]:
    """Once night_features is up to date."""
    query = f"select source_table, source_column from {WORK}.main.int_feature_columns where part = 'own'"
    features = offered(draft)
    joined = [features[key] for key in draft.connection.execute(query).fetchall()]
    owners = {feature.column.lower(): feature.origin for feature in joined}
    for source in (MEASURED, MODELLED):
        for feature in draft.recall(source, list[Feature]) or []:
            if feature not in joined:
                owner = owners.get(feature.column.lower(), "a column of hypnodb's or of a study's tables")
                yield feature.refused(f"its name is taken by {owner}", "Give it another name.")


def _first_of_each_name(features: list[Feature]) -> Mapping[str, Feature]:
    firsts: dict[str, Feature] = {}
    for feature in features:
        firsts.setdefault(feature.column.lower(), feature)
    return firsts
