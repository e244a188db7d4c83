"""The catalogue of checks, held to the code that reports them."""

import ast
import re
import string
from functools import cache
from pathlib import Path

import pytest

from hypnodb.core import findings
from hypnodb.core.findings import FINDING_COLUMNS, SuiteCheck, declared_checks

ROOT = Path(__file__).parents[2]
IN_SUITES = {name for name, check in declared_checks().items() if isinstance(check, SuiteCheck)}


@cache
def sources(suffix):
    folders = ("app", "dbt_project/models", "expectations", "hypnodb", "ingest")
    paths = [path for folder in folders for path in (ROOT / folder).rglob(f"*{suffix}")]
    return {path.relative_to(ROOT).as_posix(): path.read_text("utf-8") for path in paths}


@cache
def nodes():
    return [(path, node) for path, text in sources(".py").items() for node in ast.walk(ast.parse(text))]


def name_of(node):
    return getattr(node, "attr", None) or getattr(node, "id", None)


def reported_in_python():
    """What is assigned to a `check_name`, or passed for one: to `Finding.of`, a `Note` or a function of its file."""
    positions = {}
    for path, node in nodes():
        if isinstance(node, ast.FunctionDef):
            parameters = [one.arg for one in node.args.args if one.arg not in ("self", "cls")]
            if "check_name" in parameters:
                positions[path, node.name] = parameters.index("check_name")
    given = []
    for path, node in nodes():
        if isinstance(node, ast.Assign) and name_of(node.targets[0]) == "check_name":
            given.append(node.value)
        elif isinstance(node, ast.Call):
            called = name_of(node.func)
            if (position := positions.get((path, called), 0 if called in ("of", "note") else None)) is not None:
                is_ours = called != "of" or name_of(node.func.value) == "Finding"
                given += node.args[position : position + is_ours]
    return {node.value for node in given if isinstance(node, ast.Constant) and node.value}


def reported_in_sql():
    text = "\n".join([*sources(".sql").values(), *sources(".py").values()])
    listed = "".join(re.findall(r"values\n((?:.+\n)+?) *\) as \w+ \(kind, check_name", text))
    later_in_union = re.findall(r"^select\n    [\w.]+,\n    '(\w+)',\n    format", text, re.MULTILINE)
    return {*re.findall(r"'(\w+)' as check_name", text), *later_in_union, *re.findall(r"\('\w+', '(\w+)'", listed)}


def test_the_code_reports_the_checks_of_the_catalogue_and_no_other():
    assert reported_in_python() | reported_in_sql() == declared_checks().keys() - IN_SUITES


def test_queries_name_only_checks_of_the_catalogue():
    text = "\n".join([*sources(".sql").values(), *sources(".py").values()])
    named = set(re.findall(r"'(\w+)'", " ".join(re.findall(r"check_name (?:= '\w+'|in \([\w', ]+\))", text))))
    assert named
    assert named <= declared_checks().keys()


def test_only_the_catalogue_gives_a_severity():
    made = [path for path, node in nodes() if isinstance(node, ast.Call) and name_of(node.func) == "Finding"]
    assert made == [], "Use Finding.of, which takes no severity."
    assert [path for path, text in sources(".sql").items() if re.search(r"'\w+' as severity", text)] == []


def test_a_check_that_is_declared_twice_is_refused(monkeypatch):
    entry = next(findings._entries())
    monkeypatch.setattr(findings, "_entries", lambda: [entry, entry])
    with pytest.raises(ValueError, match=f"{entry['name']} is declared twice"):
        declared_checks.__wrapped__()


def test_each_check_of_a_suite_says_what_it_expects():
    for check in map(declared_checks().get, IN_SUITES):
        fields = {field for _, field, _, _ in string.Formatter().parse(check.problem)}
        assert "observed" in fields if check.has_limits else check.expected, check.name


def test_the_lake_hands_on_every_column_of_a_finding():
    (model,) = [text for path, text in sources(".sql").items() if path.endswith("/stg_findings.sql")]
    assert tuple(re.search(r"^select (.+)$", model, re.MULTILINE)[1].split(", ")) == FINDING_COLUMNS
