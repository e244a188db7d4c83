"""What the decorators of the public interface share: how a user's function becomes an entry of the registry."""

import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

from hypnodb.core.code_versions import code_version
from hypnodb.core.errors import UsageError
from hypnodb.core.fingerprints import fingerprint
from hypnodb.core.plugins import described, loaded_plugins
from hypnodb.core.registry import entries_among

Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True, eq=False)
class Declared:
    """A user's function, and the version that its author states."""

    function: Any
    version: int | str

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[a-z][a-z0-9_]{0,62}", self.name):
            raise UsageError(f'"{self.name}" becomes a name in SQL. Use small letters, digits and _, a letter first.')

    @property
    def name(self) -> str:
        return getattr(self.function, "__name__", "")

    @property
    def description(self) -> str:
        return " ".join((inspect.getdoc(self.function) or "").partition("\n\n")[0].split())

    @cached_property
    def code_hash(self) -> str:
        """Of its stated version, its code, and whatever else of its plug-in it may rest on."""
        code = f"{self.version} {code_version(inspect.unwrap(self.function), self.function)}"
        for plugin in loaded_plugins():
            if any(getattr(entry, "declared", None) is self for entry in entries_among(plugin.values)):
                return fingerprint(code, plugin.surroundings)
        return fingerprint(code)

    def described(self, error: BaseException, *, with_text: bool = True) -> str:
        return described(error, inspect.unwrap(self.function).__code__.co_filename, with_text=with_text)


def with_entry(function: Function, entry: object) -> Function:
    """The function stays as it is, so its author can call it in a test."""
    vars(function)["registry_entry"] = entry
    return function
