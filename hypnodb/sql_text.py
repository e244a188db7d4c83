"""Quoting, for the places where DuckDB takes no parameter."""


def literal(text: object) -> str:
    return "'" + str(text).replace("'", "''") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def path_literal(path: object) -> str:
    """A path for read_parquet, which would take brackets and stars in a folder's name for a pattern."""
    return literal("".join(f"[{letter}]" if letter in "[*?" else letter for letter in str(path)))
