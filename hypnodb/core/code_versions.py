"""A method's version, taken from the code that it really uses, so that nobody can forget to raise it."""

import ast
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from hypnodb.core.fingerprints import fingerprint

# Among a module's names, this stands for its statements that do more than define one.
_ON_IMPORT = "<on import>"


@cache
def code_version(*definitions: Any) -> str:
    """A hash of these functions and classes, and of each definition of ours that they name, however indirectly.

    Comments, docstrings, annotations and the other definitions of a module do not count. So the class of an argument
    counts only if it is listed too. In a plug-in, all that runs as a module is imported counts, as it may set a global.
    """
    waiting = [entry for definition in definitions for entry in _places_of(definition)]
    packages = {"hypnodb", *(module.partition(".")[0] for module, _ in waiting)}
    texts: dict[tuple[str, str], str] = {}
    while waiting:
        module, name = entry = waiting.pop()
        if entry in texts:
            continue
        if module.partition(".")[0] not in packages or module == "hypnodb":
            # Of a library, only what is taken from it counts. To a plug-in, our public API is one.
            texts[entry] = f"{module}.{name}"
            continue
        outline = _outline(module)
        statements = outline.statements.get(name, [])
        waiting += [(module, _ON_IMPORT)] if module.partition(".")[0] != "hypnodb" else []
        texts[entry] = "\n".join(map(ast.unparse, statements))
        waiting += outline.origins(name)
        waiting += [(module, used) for statement in statements for used in _names_in(statement)]
    return fingerprint(sorted(filter(None, texts.values())))


def _places_of(definition: Any) -> list[tuple[str, str]]:
    """A lambda, a closure or a partial has no name at the top of its module, so all of that module counts."""
    function = getattr(definition, "func", definition)
    names = _outline(function.__module__).statements
    is_named = function is definition and function.__qualname__ in names
    return [(function.__module__, name) for name in ([function.__qualname__] if is_named else names)]


@dataclass
class _Outline:
    # What defines each name at the top of a module.
    statements: dict[str, list[ast.stmt]] = field(default_factory=dict)
    # The module that each imported name is from, and its name there.
    imports: dict[str, tuple[str, str]] = field(default_factory=dict)

    def origins(self, name: str) -> list[tuple[str, str]]:
        """`name` may have dots, as `artifacts.is_flat` has, and any of its parts may be a module."""
        first, *rest = name.split(".")
        if first not in self.imports:
            return []
        module, *parts = ".".join([*self.imports[first], *rest]).split(".")
        found = []
        for part in filter(None, parts):
            found.append((module, part))
            module += f".{part}"
        return found


@cache
def _outline(module: str) -> _Outline:
    outline = _Outline()
    if not (path := _source_of(module)):
        return outline
    tree = _Essence().visit(ast.parse(path.read_bytes()))
    package = module if path.stem == "__init__" else module.rpartition(".")[0]
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            above = package.rsplit(".", node.level - 1)[0] if node.level else None
            origin = ".".join(filter(None, (above, node.module)))
            outline.imports |= {alias.asname or alias.name: (origin, alias.name) for alias in node.names}
        elif isinstance(node, ast.Import):
            for alias in node.names:
                bound = alias.name if alias.asname else alias.name.partition(".")[0]
                outline.imports[alias.asname or bound] = bound, ""
    for statement in tree.body:
        for name in _defined_by(statement) | ({_ON_IMPORT} if _has_effects(statement, outline) else set()):
            outline.statements.setdefault(name, []).append(statement)
    return outline


def _source_of(module: str) -> Path | None:
    try:
        spec = getattr(sys.modules.get(module), "__spec__", None) or find_spec(module)
    except (ImportError, AttributeError, ValueError):
        return None
    return Path(spec.origin) if spec and spec.origin and spec.origin.endswith(".py") else None


def _defined_by(statement: ast.stmt) -> set[str]:
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return {statement.name}
    if isinstance(statement, ast.Assign | ast.AnnAssign | ast.AugAssign):
        targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
        return {name for target in targets for name in _names_in(target)}
    # A loop or a call may fill in whatever it names.
    inner = {node.name for node in ast.walk(statement) if isinstance(node, ast.FunctionDef | ast.ClassDef)}
    return inner | set(_names_in(statement))


def _has_effects(statement: ast.stmt, outline: _Outline) -> bool:
    match statement:
        case ast.Import() | ast.ImportFrom() | ast.If(test=ast.Compare(left=ast.Name("__name__"), ops=[ast.Eq()])):
            return False
        case ast.FunctionDef() | ast.ClassDef():
            # A decorator of the module's own, or of a helper, may enter what it decorates in a table.
            called = (ast.unparse(getattr(one, "func", one)) for one in statement.decorator_list)
            return not all("hypnodb" in dict(outline.origins(name)) for name in called)
        case ast.Assign(targets=[ast.Name()]) | ast.AnnAssign(target=ast.Name()):
            return any(isinstance(node, ast.Call) for node in ast.walk(statement))
    return True


def _names_in(tree: ast.AST) -> Iterator[str]:
    for node in ast.walk(tree):
        parts = []
        while isinstance(node, ast.Attribute):
            parts.append(node.attr)
            node = node.value
        if isinstance(node, ast.Name):
            yield ".".join([node.id, *reversed(parts)])


class _Essence(ast.NodeTransformer):
    """Leaves out what cannot change a result."""

    def visit_Expr(self, node: ast.Expr) -> ast.Expr | None:
        return None if isinstance(node.value, ast.Constant) else node

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        node.returns = None
        return self.generic_visit(node)

    def visit_arg(self, node: ast.arg) -> ast.arg:
        node.annotation = None
        return node

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AnnAssign:
        node.annotation = ast.Constant(None)
        return node
