"""One printing of the PSQI has quality as item 9, and medicine, staying awake and enthusiasm before it."""

import re
from collections.abc import Mapping

from hypnodb.core.findings import Fix, SettingFix
from hypnodb.ingest.records import Finding
from hypnodb.ingest.tables.instruments import claims
from hypnodb.ingest.tables.table import Table
from hypnodb.ingest.vocabulary import plain_words, vocabulary

_COLUMNS = ("psqi_6", "psqi_7", "psqi_8", "psqi_9")
# By the number of the item on quality: what each of a file's columns is in the numbering that we score.
_ORDERS = {
    6: dict(zip(_COLUMNS, _COLUMNS, strict=True)),
    9: dict(zip(_COLUMNS, ("psqi_7", "psqi_8", "psqi_9", "psqi_6"), strict=True)),
}
_FIX = "Set {line} under {section} in study.toml if the rating of sleep quality is item {value}."


def psqi_columns(table: Table, stated: int | None) -> tuple[Mapping[str, str | None], list[Finding]]:
    """The item that each of the table's columns psqi_6 to psqi_9 holds; None where that cannot be told."""
    # A heading that the settings name for an item is that item, whatever its number.
    present = [name for name in _COLUMNS if name in table.headings]
    if not present or any(name not in claims([table.headings[name]]) for name in present):
        return {}, []
    shown = {name: item for name in present if (item := _item_in(f"{table.headings[name]} {table.remarks.get(name)}"))}
    fitting = [number for number, order in _ORDERS.items() if shown.items() <= order.items()]

    def finding(problem: str, fix: Fix, *, is_harmless: bool = False) -> list[Finding]:
        return [Finding.of("psqi_item_order", f"{table.file}: {problem}.", fix, table.file, is_harmless=is_harmless)]

    if stated:
        problem = f"the PSQI is scored with sleep quality as item {stated}, as set, but its headings say otherwise"
        return _ORDERS[stated], [] if stated in fitting else finding(problem, "Check psqi_quality_item.")
    if not shown:
        problem = (
            "the PSQI is taken to have sleep quality as item 6 and medicine as 7; one printing has them as 9 and 6"
        )
        return {}, finding(problem, _quality_as(9), is_harmless=True)
    if fitting == [6]:
        return {}, []
    if fitting or len(set(shown.values())) == len(_COLUMNS):
        problem = "the PSQI's items 6 to 9 are in another order than ours, as their headings show, and are scored so"
        return _ORDERS[9] if fitting else shown, finding(problem, _quality_as(6), is_harmless=True)
    problem = "the headings of the PSQI's items 6 to 9 fit no known order, so these items are not scored"
    return dict.fromkeys(present), finding(problem, _quality_as(6, f"{_FIX} It may also be 9."))


def _quality_as(item: int, wording: str = _FIX) -> SettingFix:
    return SettingFix("[questionnaires]", "psqi_quality_item", str(item), wording)


def _item_in(heading: str) -> str | None:
    words = plain_words(heading)
    items = [f"psqi_{row['item']}" for row in vocabulary("item_keywords") if re.search(row["pattern"], words)]
    # The questionnaire's own name has the word "quality".
    if len(items) > 1 or "quality index" in words:
        items = [item for item in items if item != "psqi_6"]
    return items[0] if len(items) == 1 else None
