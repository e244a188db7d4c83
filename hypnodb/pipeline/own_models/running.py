"""Runs users' models through dbt, and gives each failure to the model that caused it."""

import re
import shutil
from collections.abc import Mapping, Sequence
from typing import Any

from hypnodb.core.own_files import remove_scratch
from hypnodb.core.wording import did_you_mean
from hypnodb.pipeline.dbt_runner import PROJECT, keep_log, run_dbt
from hypnodb.pipeline.draft import Draft
from hypnodb.pipeline.own_models.cursor import AddingCursor
from hypnodb.pipeline.own_models.model import OwnModel

_STAND_IN = "select 1"
_NO_SUCH_NODE = re.compile(r"depends on a node named '(.*?)'")
_DBT_HEADING = re.compile(r"^\s*(\w+ Error( in \w+ \w+ \(.*\))?|> (in|called by) \w+ .*)$", re.MULTILINE)


def run_models(draft: Draft, models: Sequence[OwnModel], marts: Sequence[str], selection: Sequence[str] = ()) -> None:
    """Builds those that dbt's `selection` takes, and sets the `problem` and `depends_on` of each."""
    draft.reporter.progress("Building your own models")
    project = _Project(draft, marts)
    while waiting := {model.name: model.sql for model in models if not model.problem}:
        outcome = project.attempt(["run", *selection, "--exclude", "path:models/marts", "--no-fail-fast"], waiting)
        if outcome.exception is None:
            _take_results(models, outcome.result.results)
            return
        # One model that does not parse stops dbt before it runs any, so it is taken out and dbt starts again.
        failed = {model.name for model in models if model.problem} - set(marts)
        for name, error in project.culprits(outcome.exception, waiting).items():
            for model in models:
                if model.name == name:
                    model.problem = _explained(error, failed, [*marts, *waiting])


class _Project:
    def __init__(self, draft: Draft, marts: Sequence[str]) -> None:
        self._draft, self._folder = draft, draft.warehouse.draft / "own_project"
        shutil.copytree(PROJECT / "own_project", self._folder, copy_function=shutil.copyfile, dirs_exist_ok=True)
        # The copy has the modes of the installed package, which may be read-only.
        self._folder.chmod(0o755)
        (self._folder / "macros").chmod(0o755)
        self._has_parsed = False
        self._write("marts", dict.fromkeys(marts, _STAND_IN))

    def attempt(self, arguments: Sequence[str], models: Mapping[str, str]) -> Any:
        self._write("own", models)
        draft, folder = self._draft, self._folder
        draft.connection.execute("reset threads")
        outcome = run_dbt(arguments, folder, folder, lambda: AddingCursor(draft.cursor(), models), draft.reporter)
        keep_log(draft.warehouse, folder)
        return outcome

    def culprits(self, error: BaseException, models: Mapping[str, str]) -> dict[str, BaseException]:
        """Those that the error names; failing that, the first that does not parse alone; failing that, all."""
        if not self._has_parsed:
            # dbt keeps only a parse that succeeded. With one in hand, each further attempt parses just what is new.
            self._has_parsed = self.attempt(["parse"], dict.fromkeys(models, _STAND_IN)).success
        named = re.findall(r"(?:model\.hypnodb\.|models[/\\]own[/\\])(\w+)", str(error))
        if found := {name: error for name in named if name in models}:
            return found
        for name, sql in models.items():
            if alone := self.attempt(["parse"], dict.fromkeys(models, _STAND_IN) | {name: sql}).exception:
                return {name: alone}
        return dict.fromkeys(models, error)

    def _write(self, kind: str, models: Mapping[str, str]) -> None:
        folder = self._folder / "models" / kind
        remove_scratch(folder)
        folder.mkdir(parents=True)
        for name, sql in models.items():
            (folder / f"{name}.sql").write_text(sql, "utf-8")


def _take_results(models: Sequence[OwnModel], results: Sequence[Any]) -> None:
    by_name = {result.node.name: result for result in results}
    for model in models:
        if model.problem or (result := by_name.get(model.name)) is None:
            continue
        model.depends_on = sorted(node.rpartition(".")[2] for node in result.node.depends_on.nodes)
        model.compiled_sql = " ".join([result.node.compiled_code or "", *model.depends_on])
        if result.status == "skipped":
            broken = [name for name in model.depends_on if name in by_name and by_name[name].status != "success"]
            model.problem = _rests_on(broken[0]) if broken else "It rests on a model that was not built."
        elif result.status != "success":
            model.problem = _without_headings(result.message)


def _explained(error: BaseException, failed: set[str], known: Sequence[str]) -> str:
    if missing := _NO_SUCH_NODE.search(str(error)):
        name = missing[1]
        return _rests_on(name) if name in failed else f"ref('{name}') names no table. {did_you_mean(name, known)}"
    if "Found a cycle" in str(error):
        return f"Models refer to each other in a circle: {str(error).partition(': ')[2].replace('model.hypnodb.', '')}"
    return _without_headings(str(error)) or type(error).__name__


def _rests_on(name: str) -> str:
    return f"It rests on {name}, which was not built."


def _without_headings(message: str) -> str:
    """dbt names its own copy of the file, and DuckDB counts the lines of the compiled text."""
    message = re.sub(r"LINE \d+: (.*)\n *\^+", r"In: \1", _DBT_HEADING.sub("", message))
    return " ".join(message.split())
