"""Keeps a module importable under the name that an earlier release gave it, as moved_modules.csv lists them."""

import os
import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType


def _new_names() -> dict[str, str | None]:
    """None for a package of which only the modules are left."""
    with open(f"{os.path.splitext(__file__)[0]}.csv", encoding="utf-8") as rows:  # noqa: PTH122, PTH123
        pairs = [row.strip().split(",") for row in rows][1:]
    return {f"hypnodb.{old}": f"hypnodb.{new}" if new else None for old, new in pairs}


NEW_NAMES = _new_names()


class MovedModules:
    """A finder for `sys.meta_path`. Both names give the same module, so its classes stay the same classes."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name not in NEW_NAMES:
            return None
        return ModuleSpec(name, self, is_package=any(other.startswith(f"{name}.") for other in NEW_NAMES))  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if new_name := NEW_NAMES[module.__name__]:
            new = import_module(new_name)
            if hasattr(module, "__path__") and not hasattr(new, "__path__"):
                # A package that became one module must stay a package, for the sake of its modules' old names.
                vars(module)["__getattr__"] = lambda name: getattr(new, name)
            else:
                sys.modules[module.__name__] = new
