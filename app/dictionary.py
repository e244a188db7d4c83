"""Labels and help for columns, from the warehouse's data dictionary."""

from hypnodb.app import reading
from hypnodb.column_titles import Column, described_columns, in_words

__all__ = ["Column", "anywhere", "column", "columns_of", "in_words"]


def columns_of(table: str) -> dict[str, Column]:
    return reading.computed(described_columns, table)


def column(table: str, name: str) -> Column:
    return columns_of(table).get(name) or Column(name, in_words(name))


def anywhere(name: str) -> Column:
    """For a column of a query's result, whose table is not known: the name in words, and a unit if tables agree."""
    units = reading.values("select distinct unit from data_dictionary where column_name = ?", name)
    unit = units[0] if len(units) == 1 else None
    return Column(name, in_words(name, has_unit=True), unit) if unit else Column(name, name)
