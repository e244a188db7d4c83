"""A rule is a dataclass of udfs/ whose fields are method settings that share a prefix."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any, TypeVar

Rule = TypeVar("Rule")


def setting_names(rule: Any, prefix: str) -> tuple[str, ...]:
    return tuple(f"{prefix}_{field.name}" for field in fields(rule))


def rule_from(rule: type[Rule], prefix: str, methods: Mapping[str, Any]) -> Rule:
    return rule(*(methods[name] for name in setting_names(rule, prefix)))
