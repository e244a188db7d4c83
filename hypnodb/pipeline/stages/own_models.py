"""Builds the studies' own models, if one of them or a table that they name changed. One that fails is a finding.

Those in models/features come first, with all that they rest on, since cohorts may use their columns.
"""

import re
from collections.abc import Sequence

from duckdb import DuckDBPyConnection

from hypnodb.core.findings import Finding
from hypnodb.core.sql_text import identifier, literal
from hypnodb.core.warehouse import CATALOG
from hypnodb.pipeline.draft import Draft
from hypnodb.pipeline.findings import report
from hypnodb.pipeline.own_features import MODELLED, offer, refusals
from hypnodb.pipeline.own_models.features import before_features, features_of
from hypnodb.pipeline.own_models.model import OwnModel, refuse_unusable
from hypnodb.pipeline.own_models.running import run_models
from hypnodb.pipeline.stages import audit
from hypnodb.pipeline.stages.plugin_results import plugin_tables

_TABLES = f"select table_name from duckdb_tables() where database_name = '{CATALOG}'"


def build_feature_models(draft: Draft) -> None:
    if not audit.is_due(draft):
        return
    early = draft.state.feature_models
    if _have_new_inputs(draft, early):
        draft.models.changed.add("own_models")
        with draft.cursor() as cursor:
            models = _listed(draft, cursor, but=())
            if wanted := [model.name for model in models if model.is_feature and not model.problem]:
                with before_features(draft, cursor):
                    run_models(draft, models, _given_tables(draft), ["--select", *(f"+{name}" for name in wanted)])
            early = [model for model in models if model.is_feature or model.compiled_sql]
            features, findings = features_of(cursor, _built(cursor, early))
        offer(draft, MODELLED, features)
        draft.state.feature_models, draft.state.feature_findings = early, findings
        draft.update_models("Adding your own features", waiting_for=["cohorts"])


def build_own_models(draft: Draft) -> None:
    if not audit.is_due(draft):
        return
    models = draft.state.own_models
    early = draft.state.feature_models
    if _have_new_inputs(draft, [model for model in models if model.is_late]):
        with draft.cursor() as cursor:
            done = {(one.study, one.file): one for one in _built(cursor, early)}
            late = _listed(draft, cursor, but=list(done.values()))
            if late:
                given = [*_given_tables(draft), *(model.name for model in done.values())]
                run_models(draft, late, given, ["--select", "path:models/own"])
            for model in late:
                model.is_late = True
            models = sorted([*done.values(), *late], key=lambda model: (model.study, model.file))
            _record(cursor, models)
        draft.state.own_models = models
    findings = [(model.study, found) for model in models if (found := _finding(model))]
    findings += [*draft.state.feature_findings, *refusals(draft)]
    for _, finding in findings:
        draft.reporter.say(finding.message)
    report(draft, "own models", findings)


def _have_new_inputs(draft: Draft, models: Sequence[OwnModel]) -> bool:
    named = {word for model in models for word in re.findall(r"\w+", f"{model.sql} {model.compiled_sql}".lower())}
    named |= {"nights"} if any(model.is_feature for model in models) else set()
    functions = sorted({(one.name, one.code_hash) for snapshot in draft.snapshots for one in snapshot.plugins})
    before = sorted({(one.name, one.code_hash) for snapshot in draft.base_snapshots for one in snapshot.plugins})
    has_new_names = plugin_tables(draft) != draft.state.taken_names
    is_new = not draft.base or functions != before or has_new_names
    return is_new or bool(draft.models.changed & {"own_models", *named})


def _given_tables(draft: Draft) -> list[str]:
    return [*draft.models.marts, *plugin_tables(draft)]


def _listed(draft: Draft, cursor: DuckDBPyConnection, but: Sequence[OwnModel]) -> list[OwnModel]:
    """The models to build, of which no table is left."""
    kept = {*_given_tables(draft), *(model.name for model in but)}
    for name in {name for (name,) in cursor.execute(_TABLES).fetchall()} - kept:
        cursor.execute(f"drop table {identifier(name)}")
    draft.has_new_own_tables = True
    draft.state.taken_names = plugin_tables(draft)
    rows = cursor.execute("select study, file, model, sql from own_models order by all").fetchall()
    models = [OwnModel(*row) for row in rows]
    refuse_unusable(models, {*draft.models.plan.models, *plugin_tables(draft)})
    return [model for model in models if model.problem or model.name not in kept]


def _built(cursor: DuckDBPyConnection, models: Sequence[OwnModel]) -> list[OwnModel]:
    """An ephemeral or disabled model has no table."""
    tables = {name for (name,) in cursor.execute(_TABLES).fetchall()}
    return [model for model in models if not model.problem and model.name in tables]


def _record(cursor: DuckDBPyConnection, models: Sequence[OwnModel]) -> None:
    for model in models:
        cursor.execute(
            "update own_models set problem = ?, depends_on = ? where study = ? and file = ?",
            [model.problem, model.depends_on, model.study, model.file],
        )
    for model in _built(cursor, models):
        table = identifier(model.name)
        columns = cursor.sql(f"from {table}").columns
        of_table, of_columns = model.descriptions(columns)
        cursor.execute(f"comment on table {table} is {literal(of_table)}")
        for column in columns:
            text = of_columns.get(column, f"A column of {model.origin}.")
            cursor.execute(f"comment on column {table}.{identifier(column)} is {literal(text)}")


def _finding(model: OwnModel) -> Finding | None:
    if model.problem:
        message = f"{model.file} of {model.study} is not built. {model.problem}"
        fix = "Mend the model and build the study again. A model is one query that reads the warehouse."
        return Finding.of("user_model", message, fix, model.file)
    if model.is_feature and model.is_late and "ephemeral" not in model.sql:
        message = (
            f"{model.file} of {model.study} does not join night_features, as it reads what is made from that table: "
            "cohorts, or another feature model's columns."
        )
        fix = "Read another feature model by its own name, with ref(). Move a model of cohorts out of models/features."
        return Finding.of("feature_not_joined", message, fix, model.file)
    return None
