"""The codes of a de-identified export. Each follows from the warehouse's key, so it is the same in every export."""

import hashlib
import hmac
import re
import secrets
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import PurePath

import pyarrow as pa
from duckdb import DuckDBPyConnection

from hypnodb.core.earlier_formats import rows_if_stored
from hypnodb.core.errors import HypnodbError
from hypnodb.core.safe_files import written_beside
from hypnodb.core.sql_text import identifier
from hypnodb.core.warehouse import Warehouse
from hypnodb.ingest.vocabulary import plain_words, squeezed, vocabulary

# Dates move back by 1 to so many weeks.
MOST_WEEKS = 260
_KEY_BYTES = 32
_LONGEST_LABEL, _MOST_WORDS = 30, 3
# Among so many people, a label that only one has points at them.
_CROWD = 10
_OF_ANY_CHANNEL = re.compile(
    r"[a-z]?\d{0,2}|e[eomck]g\d?|left|right|avg|ref|chin|submental|leg|horizontal|flow|airflow|thorax|abdomen|resp"
    r"|spo2|sao2|pleth|pulse|snore|position"
)


def warehouse_key(warehouse: Warehouse) -> bytes:
    """Made on first use. Its name keeps it out of what a build looks at."""
    path = warehouse.saved / ".pseudonym.key"
    try:
        if not path.exists():
            from hypnodb.pipeline.locking import lock_warehouse

            with lock_warehouse(Warehouse(warehouse.folder), lambda _: None):
                if not path.exists():
                    with written_beside(path) as draft:
                        draft.write_text(secrets.token_hex(_KEY_BYTES))
        with suppress(ValueError):
            if len(key := bytes.fromhex(path.read_text("ascii"))) == _KEY_BYTES:
                return key
    except OSError as error:
        raise HypnodbError(f"{path} cannot be made or read: {error.strerror}. Pseudonyms need it.") from None
    raise HypnodbError(f"{path} is damaged. Put back a copy; or delete it, and later exports get other pseudonyms.")


class Codes:
    """Makes the temporary tables `codes` and `shifts`, whose codes are days. What they lack becomes NULL."""

    def __init__(self, connection: DuckDBPyConnection, key: bytes, labelled: Iterable[tuple[str, str]]) -> None:
        """`labelled` are the tables and columns whose cells are labels."""
        self._connection, self._key = connection, key
        self._personal = set(self._personal_words())
        studies = {
            # A study that is named after its folder has a piece of a path for its name.
            study: self._code("study", study)
            if squeezed(study) == squeezed(PurePath(folder).name)
            else self._label(study)
            for study, folder in self._rows("select study, folder from studies")
        }
        rows = [("study", *pair) for pair in studies.items()]
        for kind in ("subject", "night"):
            ids = self._rows(f"select study, {kind}_id from {kind}s")
            rows += [(kind, one, f"{studies[study]}/{self._code(kind[0], one)}") for study, one in ids]
        rows += [("file", one, self._code("f", one)) for (one,) in self._rows("select distinct file from source_files")]
        scorers = self._rows("select distinct scorer from scorer_summary")
        rows += [("scorer", one, one if one == "default" else self._code("scorer", one)) for (one,) in scorers]
        rows += [("channel", *pair) for pair in self._channels()]
        self.labels = dict(self._labels(labelled))
        rows += [("label", *pair) for pair in self.labels.items()]
        people = self._rows("select subject_id from subjects")
        weeks = {person: 1 + int(self._digest("weeks", person), 16) % MOST_WEEKS for (person,) in people}
        self._make("codes", rows)
        shifts = [("subject", person, str(7 * n)) for person, n in weeks.items()]
        nights = self._rows("select night_id, subject_id from nights")
        self._make("shifts", [*shifts, *(("night", n, str(7 * weeks[s])) for n, s in nights)])

    def _make(self, name: str, rows: list[tuple[str, str, str]]) -> None:
        cells = {
            column: pa.array([row[at] for row in rows], pa.string())
            for at, column in enumerate(("kind", "given", "code"))
        }
        self._connection.register("new_rows", pa.table(cells))
        self._connection.execute(f"create temp table {name} as from new_rows")

    def _rows(self, query: str) -> list[tuple[str, ...]]:
        rows = (tuple(row.values()) for row in rows_if_stored(self._connection, query))
        return [row for row in rows if None not in row]

    def _digest(self, kind: str, text: str) -> str:
        return hmac.new(self._key, f"{kind}\n{text}".encode(), hashlib.sha256).hexdigest()

    def _code(self, kind: str, text: str) -> str:
        return f"{kind}-{self._digest(kind, text)[:12]}"

    def _personal_words(self) -> Iterator[str]:
        """People's ids, and the words of the columns that identify them."""
        yield from (squeezed(name) for (name,) in self._rows("select subject from subjects") if len(name) > 2)
        for table, column in self._rows("select table_name, column_name from personal_columns where not is_left_out"):
            for (text,) in self._rows(f"select distinct {identifier(column)}::text from {identifier(table)}"):
                yield from (word for word in plain_words(text).split() if len(word) > 2)

    def _label(self, text: str, *, is_telling: bool = False) -> str:
        """Itself, unless it may be free text, a date, a number or a name."""
        words = plain_words(text).split()
        runs = {"".join(words[first:stop]) for stop in range(len(words) + 1) for first in range(stop)}
        is_text = (
            len(text) > _LONGEST_LABEL or len(words) > _MOST_WORDS or re.search(r"\d{4}|\d[./-]\d+[./-]\d|@|\\", text)
        )
        return self._code("label", text) if is_telling or is_text or runs & self._personal else text

    def _labels(self, labelled: Iterable[tuple[str, str]]) -> Iterator[tuple[str, str]]:
        people: dict[str, set[str]] = {}
        for table, column in labelled:
            # A cohort's name says nothing of a person, however few are in it.
            if column != "cohort":
                for text, person in self._rows(f"select distinct {column}::text, subject_id from {table}"):
                    people.setdefault(text, set()).add(person)
        is_crowd = len(self._rows("select subject_id from subjects")) >= _CROWD
        yield from ((name, self._label(name)) for (name,) in self._rows("select distinct cohort from cohorts"))
        yield from ((text, self._label(text, is_telling=is_crowd and len(own) == 1)) for text, own in people.items())

    def _channels(self) -> Iterator[tuple[str, str]]:
        """A name leaves if it is made of electrodes and the usual words."""
        electrodes = {squeezed(row[name]) for row in vocabulary("electrodes") for name in ("spelling", "electrode")}
        tables = ("channels", "events", "scorer_events", "corrections")
        for name in {name for table in tables for (name,) in self._rows(f"select distinct channel from {table}")}:
            words = re.findall(r"[^\W_]+", name.casefold())
            is_usual = all(word in electrodes or _OF_ANY_CHANNEL.fullmatch(word) for word in words)
            yield name, name if is_usual and len(words) <= _MOST_WORDS else self._code("channel", name)
