"""The layers of docs/architecture.md, and the rules that no single module can keep by itself."""

import ast
import inspect
import re
from functools import cache
from graphlib import CycleError, TopologicalSorter
from importlib import import_module

import pytest

from hypnodb.core import code_versions
from hypnodb.core.registry import entries_of, registered
from hypnodb.moved_modules import NEW_NAMES
from tests.support.running import ROOT

BELOW_PIPELINE = {"core", "udfs", "ingest", "dbt_project", "expectations"}
MAY_IMPORT = {
    "core": set(),
    "udfs": set(),
    "ingest": {"core", "udfs"},
    "dbt_project": {"core", "udfs"},
    "expectations": {"core"},
    "pipeline": BELOW_PIPELINE,
    "public": {*BELOW_PIPELINE, "pipeline", "data"},
    "data": {"core", "udfs", "ingest"},
    "app": {"core", "public"},
}
# The command that starts the app is the one way up.
UPWARD = {("hypnodb.cli.app", "hypnodb.app.server")}


@cache
def sources():
    found = {}
    for folder in ("hypnodb", "app", "data", "dbt_project", "expectations", "ingest", "udfs"):
        for path in (ROOT / folder).rglob("*.py"):
            parts = [part for part in path.relative_to(ROOT).with_suffix("").parts if part != "__init__"]
            found[".".join(parts if folder == "hypnodb" else ["hypnodb", *parts])] = ast.parse(path.read_bytes())
    return found


def statements(tree):
    """All that can run: imports for the type checker alone are left out."""
    for node in ast.iter_child_nodes(tree):
        if not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
            yield node
            yield from statements(node)


@cache
def imports():
    """By module, those of ours that it imports, at the top or inside a function."""
    graph = {module: set() for module in sources()}
    for module, tree in sources().items():
        for node in statements(tree):
            if isinstance(node, ast.ImportFrom):
                names = (f"{node.module}.{alias.name}" for alias in node.names)
                graph[module] |= {name if name in graph else node.module for name in names}
            elif isinstance(node, ast.Import):
                graph[module] |= {alias.name for alias in node.names}
    return {module: {name for name in names if name.partition(".")[0] == "hypnodb"} for module, names in graph.items()}


def layer(module):
    part = f"{module}.".split(".")[1]
    return part if part in MAY_IMPORT else "public"


def test_each_layer_imports_only_those_below_it():
    upward = {
        (module, other)
        for module, others in imports().items()
        for other in others
        if layer(other) not in {layer(module), *MAY_IMPORT[layer(module)]}
    }
    assert upward == UPWARD


def test_no_modules_import_each_other():
    try:
        TopologicalSorter(imports()).prepare()
    except CycleError as error:
        pytest.fail(" is imported by ".join(error.args[1]))


def test_no_module_of_ours_uses_a_name_that_has_moved():
    assert {other for others in imports().values() for other in others} - set(sources()) == set()


@pytest.mark.parametrize(("old", "new"), NEW_NAMES.items())
def test_a_moved_module_keeps_its_old_name(old, new):
    module = import_module(old)
    names = [name for name in vars(import_module(new)) if name[0] != "_"] if new else []
    assert all(getattr(module, name) is getattr(import_module(new), name) for name in names)
    assert names or hasattr(module, "__path__")


def test_the_imports_that_the_manual_shows_work():
    text = "".join(path.read_text("utf-8") for path in (ROOT / "docs").glob("*.md"))
    lines = re.findall(r"(?m)^from hypnodb\S* import .*", text)
    assert lines
    for line in [*lines, "from hypnodb.ingest.study import recognise_study"]:
        exec(line, {})


def test_files_are_deleted_in_one_place():
    deleting = {
        module
        for module, tree in sources().items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Call) and re.search(r"\b(unlink|rmtree|rmdir|os\.remove\w*)$", ast.unparse(node.func))
    }
    assert deleting == {"hypnodb.core.own_files"}


def test_no_measure_rests_on_the_code_of_a_table_reader(monkeypatch):
    read, outline = set(), code_versions._outline
    monkeypatch.setattr(code_versions, "_outline", lambda module: read.add(module) or outline(module))
    code_versions.code_version.cache_clear()
    versions = [measure.version for measure in entries_of("measure") if measure.name != "listed beats"]
    versions += [reader.samples_version for reader in registered("reader").values() if reader.open_samples]
    assert all(versions)
    assert "hypnodb.udfs.eeg.spindles" in read
    assert not {module for module in read if re.match(r"hypnodb\.ingest\.(tables|study\.rows)\b", module)}


def test_a_version_follows_the_code_that_is_used_and_no_other(tmp_path, monkeypatch):
    text = "from math import ceil\nLIMIT = 3\ndef other(): return 1\n"
    text += "def helper(x): return x + ceil(LIMIT)\ndef run(x): return helper(x)\n"

    def version(name, text):
        (tmp_path / f"{name}.py").write_text(text)
        monkeypatch.syspath_prepend(tmp_path)
        return code_versions.code_version(import_module(name).run)

    first = version("method_as_it_was", text)
    assert version("method_commented", f"# A comment.\n{text.replace('return 1', 'return 2')}") == first
    assert version("method_with_other_limit", text.replace("= 3", "= 4")) != first
    assert version("method_with_other_helper", text.replace("x + ", "x - ")) != first
    assert version("method_with_other_import", text.replace("import ceil", "import floor as ceil")) != first


def test_the_internals_of_libraries_that_we_lean_on_are_there():
    """None of these has a public way. If one fails after an upgrade, mend the code that is named beside it."""
    from dbt_common import behavior_flags
    from great_expectations.data_context.data_context.context_factory import project_manager
    from streamlit import config, net_util
    from streamlit.web.server import server_util

    # pipeline/dbt_runner.py
    assert "inspect.getmodule(" in inspect.getsource(behavior_flags)
    assert "if file in modulesbyfile" in inspect.getsource(inspect.getmodule)
    # expectations/validation.py
    assert {"get_current_project", "set_project"} <= set(dir(project_manager))
    # app/server.py
    assert "get_config_files(" in inspect.getsource(config.get_config_options)
    lookups = set(re.findall(r"net_util\.(\w+)", inspect.getsource(server_util)))
    assert lookups == {"get_external_ip", "get_internal_ip"} <= set(dir(net_util))
