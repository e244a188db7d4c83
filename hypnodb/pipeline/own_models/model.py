"""A user's model, and what can be said of it without dbt."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

_NAME = re.compile(r"[^\W\d]\w*")
_OPENING_COMMENT = re.compile(r"(?:\s*--.*)*")
_ABOUT_A_COLUMN = re.compile(r"(\w+):\s+(.+)")
# What gives other values from the same tables: the clock, chance, the environment, and the database's own catalog.
_VOLATILE = re.compile(
    r"\b(now|today|age|ago|random|\w*uuid\w*|\w*current_\w+|transaction_timestamp|env_var|duckdb_\w+)\s*\("
    r"|\b(current_(date|time|timestamp)|localtime|localtimestamp|using\s+sample|tablesample|run_started_at"
    r"|invocation_id|modules\.datetime|information_schema|data_dictionary|own_models)\b",
    re.IGNORECASE,
)


def is_volatile(sql: str) -> bool:
    """Of a model or a cohort's condition. Such SQL runs in every build."""
    return bool(_VOLATILE.search(sql))


@dataclass
class OwnModel:
    study: str
    file: str
    name: str
    sql: str
    problem: str | None = None
    depends_on: list[str] = field(default_factory=list)
    compiled_sql: str = ""
    # It was built after the cohorts.
    is_late: bool = False

    @property
    def is_feature(self) -> bool:
        return self.file.lower().startswith("models/features/")

    @property
    def origin(self) -> str:
        return f"{self.file} of the study {self.study}"

    @property
    def words(self) -> set[str]:
        """All that may name a table which it reads."""
        return set(re.findall(r"\w+", f"{self.sql} {self.compiled_sql}".lower()))

    @property
    def is_volatile(self) -> bool:
        return is_volatile(f"{self.sql} {self.compiled_sql}")

    def descriptions(self, columns: Sequence[str]) -> tuple[str, dict[str, str]]:
        """Of its table, and of each column that has a line `-- name: text` in the opening comment."""
        of_columns = {}
        of_table = []
        opening = _OPENING_COMMENT.match(self.sql)
        for line in re.findall(r"--+ *(.*\S)", opening[0] if opening else ""):
            if (about := _ABOUT_A_COLUMN.fullmatch(line)) and about[1] in columns:
                of_columns[about[1]] = about[2]
            else:
                of_table.append(line)
        return " ".join([*of_table, f"Built from {self.origin}."]), of_columns


def refuse_unusable(models: Sequence[OwnModel], taken: Collection[str]) -> None:
    """Studies may share a model. Of two that differ under one name neither is built, lest one pass for the other."""
    for model in models:
        rivals = [
            other
            for other in models
            if other.name.lower() == model.name.lower() and (other.name, other.sql) != (model.name, model.sql)
        ]
        if not _NAME.fullmatch(model.name):
            model.problem = "Its name becomes a table's. Rename it with letters, digits and _, a letter first."
        elif model.name.lower() in taken:
            model.problem = f"hypnodb has a table named {model.name.lower()} already. Rename the file."
        elif not model.sql.strip():
            model.problem = "It is empty."
        elif rivals:
            model.problem = f"{rivals[0].file} of {rivals[0].study} has the same name and other SQL. Rename one."
