"""What the stages of a build keep for those of the next. Only the code that wrote it reads it again."""

from typing import Any

import msgspec
from duckdb import DuckDBPyConnection

from hypnodb.core.findings import Finding
from hypnodb.core.warehouse import WORK
from hypnodb.dbt_project.column_facts import ModelFacts
from hypnodb.expectations.outcome import Outcome
from hypnodb.pipeline.own_models.model import OwnModel


class Feature(msgspec.Struct, frozen=True):
    """A column that a measure or an own model offers to night_features."""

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


class State(msgspec.Struct):
    # The columns of each table of the lake, and each study's method settings.
    shapes: dict[str, str] = {}
    methods: dict[str, dict[str, Any]] = {}

    # By the lake's name for a plug-in's results: their relation. By relation: its comments.
    plugin_tables: dict[str, str] = {}
    plugin_comments: dict[str, dict[str, str]] = {}
    # By table: the facts of those that our measures publish without a model.
    published_facts: dict[str, ModelFacts] = {}
    # By the source that offers them.
    features: dict[str, list[Feature]] = {}

    # A hash of what the suites ran with, and what each part of the build found.
    audit_version: str = ""
    outcomes: dict[str, Outcome] = {}

    # The own models that are built before the cohorts, what is wrong with their columns, and all own models.
    feature_models: list[OwnModel] = []
    feature_findings: list[tuple[str, Finding]] = []
    own_models: list[OwnModel] = []
    # The names of plug-ins' tables when those were built.
    taken_names: list[str] = []

    # A hash of what the descriptions were filled in with.
    dictionary_version: str = ""

    @classmethod
    def load(cls, connection: DuckDBPyConnection) -> "State":
        ((content,),) = connection.execute(f"from {WORK}.main.state").fetchall()
        return msgspec.msgpack.decode(content, type=cls)

    def save(self, connection: DuckDBPyConnection) -> None:
        query = f"create or replace table {WORK}.main.state as select ? as content"
        connection.execute(query, [msgspec.msgpack.encode(self)])
