"""Runs the suites, and turns their results into rows of `findings` and `audit_checks`."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa
import yaml
from duckdb import DuckDBPyConnection

_FINDINGS = pa.schema(
    dict.fromkeys(("study", "night_id", "file", "check_name", "severity", "message", "fix"), pa.string())
)
_CHECKS = pa.schema(
    dict.fromkeys(("study", "check_name", "severity"), pa.string())
    | dict.fromkeys(("n_checked", "n_failed"), pa.int64())
)


def run_audit(connection: DuckDBPyConnection, studies: Sequence[str]) -> dict[str, pa.Table]:
    findings, checks = [], []
    for path in sorted(Path(__file__).with_name("suites").glob("*.yml")):
        suite = yaml.safe_load(path.read_text("utf-8"))
        rows = connection.sql(suite["table"]).df()
        for check, failed in zip(suite["checks"], _failed_rows(rows, suite["checks"]), strict=True):
            named = {"check_name": check["name"], "severity": check["severity"]}
            findings += [
                row | named | {"message": check["message"].format(**row, **check["arguments"]), "fix": check["fix"]}
                for row in failed.to_dict("records")
            ]
            n_checked = rows.dropna(subset=check["arguments"]["column"])["study"].value_counts()
            n_failed = failed["study"].value_counts()
            checks += [
                named | {"study": study, "n_checked": n_checked.get(study, 0), "n_failed": n_failed.get(study, 0)}
                for study in studies
            ]
    return {
        "findings": pa.Table.from_pylist(findings, _FINDINGS),
        "checks": pa.Table.from_pylist(checks, _CHECKS),
    }


def _failed_rows(rows: Any, checks: list[dict[str, Any]]) -> list[Any]:
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    import great_expectations as gx
    from great_expectations.expectations.expectation_configuration import ExpectationConfiguration

    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = {"globally": False}  # type: ignore[assignment]
    asset = context.data_sources.add_pandas("warehouse").add_dataframe_asset("rows")
    batch = asset.add_batch_definition_whole_dataframe("all").get_batch({"dataframe": rows})
    expectations = [ExpectationConfiguration(c["expectation"], c["arguments"]).to_domain_obj() for c in checks]
    results = [batch.validate(expectation, result_format="COMPLETE").result for expectation in expectations]
    return [rows.loc[result["unexpected_index_list"]] for result in results]
