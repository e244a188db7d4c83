"""By what a person's rows are known, in a database or in a file of the lake."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

from duckdb import DuckDBPyConnection

from hypnodb.core.sql_text import literal
from hypnodb.ingest.corrections.erased import mention_of
from hypnodb.ingest.lake import person_key


@dataclass
class Traces:
    study: str
    subject: str
    nights: set[str] = field(default_factory=set)
    # The paths and hashes of the files that hold nobody else.
    files: set[tuple[str, str | None]] = field(default_factory=set)

    @property
    def night_ids(self) -> set[str]:
        return {f"{self.study}/{night}" for night in self.nights}

    @property
    def lake_keys(self) -> set[str]:
        """What the folders of their own files in the lake are named by."""
        return self.night_ids | {person_key(f"{self.study}/{self.subject}")}

    @property
    def mention(self) -> str | None:
        """A pattern for text of their study that names them."""
        return mention_of([self.subject, *self.nights, *(path for path, _ in self.files)])

    def gather(self, connection: DuckDBPyConnection) -> None:
        """Adds what one build knows of them."""
        own = "from nights where subject_id = ?", [f"{self.study}/{self.subject}"]
        self.nights |= {night for (night,) in connection.execute(f"select night {own[0]}", own[1]).fetchall()}
        # A file that was cut into several nights names none of them.
        has_devices = connection.execute("from duckdb_tables() where table_name = 'device_files'").fetchall()
        query = f"""
            with used as (
                select study, subject_id, unnest([scoring_file, recording_file]) as file from nights
                {"union all select study, subject_id, file from device_files" if has_devices else ""}
            )
            select file, if(count(*) over (partition by sha256) = 1, sha256, null)
            from source_files where study = $2
            qualify night_id in (select night_id {own[0].replace("?", "$1")})
                or file in (select file from used where study = $2 group by file having bool_and(subject_id = $1))
        """
        self.files |= set(connection.execute(query, [*own[1], self.study]).fetchall())

    def condition(self, columns: Collection[str]) -> str | None:
        """True for their rows of a table with these columns. None if it can have none."""
        by_id = {"subject_id": [f"{self.study}/{self.subject}"], "night_id": self.night_ids}
        by_name = {"subject": [self.subject], "file": {path for path, _ in self.files}}
        # Beside an id, a night's name may be one that was only typed, such as 1.
        by_name |= {} if "night_id" in columns or "subject_id" in columns else {"night": self.nights}
        tests = [_among(name, values) for name, values in by_id.items() if name in columns]
        named = [_among(name, values) for name, values in by_name.items() if name in columns]
        if "check_name" in columns and "message" in columns:
            named += [f"regexp_matches(message, {literal(self.mention)})"] if self.mention else []
            tests += [f"regexp_matches(message, {literal(ids)})" for ids in [mention_of(self.night_ids)] if ids]
        if "study" in columns or not tests:
            of_study = f"study::text = {literal(self.study)} and " if "study" in columns else ""
            tests += [f"({of_study}{test})" for test in named]
        return f"coalesce({' or '.join(tests)}, false)" if tests else None

    def redactions(self, columns: Collection[str]) -> dict[str, str]:
        """By column: its value without their names, for the rows of other people."""
        found = {}
        if "duplicate_of" in columns:
            found["duplicate_of"] = f"if({_among('duplicate_of', self.night_ids)}, null, duplicate_of)"
        if self.mention and "check_name" in columns:
            for column in (name for name in ("fix", "advice", "correction", "setting") if name in columns):
                redacted = rf"regexp_replace({column}, {literal(self.mention)}, '\1[erased]\3', 'g')"
                found[column] = f"if(study = {literal(self.study)}, {redacted}, {column})"
        return found


def _among(column: str, values: Iterable[str]) -> str:
    return f"list_contains([{', '.join(map(literal, sorted(values)))}]::text[], {column}::text)"
