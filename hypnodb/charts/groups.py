"""The `groups` that the charts' queries take."""

from hypnodb.sql_text import identifier

ALL_NIGHTS = "select night_id, 'All nights' as label from nights"


def groups_by(column: str, table: str = "night_features") -> str:
    """The nights of `table` by the value of one column. Nights without a value are in no group."""
    name = identifier(column)
    return f"select night_id, {name}::varchar as label from {table} where {name} is not null"
