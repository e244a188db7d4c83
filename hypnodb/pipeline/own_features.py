"""What plug-ins' measures and feature models share: they offer columns to night_features, which may refuse some."""

from collections.abc import Iterator, Mapping

from hypnodb.core.findings import Finding
from hypnodb.core.sql_text import identifier
from hypnodb.core.warehouse import WORK
from hypnodb.pipeline.draft import Draft
from hypnodb.pipeline.state import Feature

MEASURED, MODELLED = "own.measured", "own.modelled"


def offer(draft: Draft, source: str, features: list[Feature]) -> None:
    """Hands the models one table with these columns. Of two with one name, the first is taken."""
    taken = _first_of_each_name(features).values()
    aliases = {relation: f"source_{n}" for n, relation in enumerate(dict.fromkeys(one.relation for one in taken))}
    values = (one.expression.format(f"{aliases[one.relation]}.{identifier(one.column)}") for one in taken)
    columns = (f"{value} as {identifier(one.column)}" for value, one in zip(values, taken, strict=True))
    joins = "".join(f" full join {relation} as {alias} using (night_id)" for relation, alias in aliases.items())
    nothing = "(select null::text as night_id where false)"
    draft.models.set_source(source, f"select {', '.join(['night_id', *columns])} from {nothing}{joins}")
    draft.state.features[source] = features


def offered(draft: Draft) -> dict[tuple[str, str], Feature]:
    """By source and column."""
    return {
        (source, feature.column): feature
        for source in (MEASURED, MODELLED)
        for feature in _first_of_each_name(draft.state.features.get(source, [])).values()
    }


def refusals(draft: Draft) -> Iterator[tuple[str, Finding]]:
    """Once night_features is up to date."""
    query = f"select source_table, source_column from {WORK}.main.int_feature_columns where part = 'own'"
    features = offered(draft)
    joined = [features[key] for key in draft.connection.execute(query).fetchall()]
    owners = {feature.column.lower(): feature.origin for feature in joined}
    for source in (MEASURED, MODELLED):
        for feature in draft.state.features.get(source, []):
            if feature not in joined:
                owner = owners.get(feature.column.lower(), "a column of hypnodb's or of a study's tables")
                yield feature.refused(f"its name is taken by {owner}", "Give it another name.")


def _first_of_each_name(features: list[Feature]) -> Mapping[str, Feature]:
    firsts: dict[str, Feature] = {}
    for feature in features:
        firsts.setdefault(feature.column.lower(), feature)
    return firsts
