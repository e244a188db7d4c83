"""[audit]: the checks' thresholds and severities, accepted findings, and the study's own expectations."""

import math
import re
from typing import Annotated, Any

from msgspec import Meta, field, structs

from hypnodb.core.findings import Severity, SuiteCheck, declared_checks
from hypnodb.core.settings.sections import Section
from hypnodb.core.wording import did_you_mean

Percent = Annotated[float, Meta(ge=0, le=100)]


# Arguments of Great Expectations that the audit sets itself, or that pandas would run as code.
_REFUSED_ARGUMENTS = {
    **dict.fromkeys(("row_condition", "condition_parser"), 'Choose rows with where = "a SQL condition".'),
    "severity": "Put severity beside arguments, not inside.",
    **dict.fromkeys(("result_format", "catch_exceptions", "meta", "batch_id", "id"), "Leave it out."),
}
_COLUMN_ARGUMENTS = ("column", "column_A", "column_B", "column_list")


class CheckSettings(Section):
    """[audit.checks.<name>]"""

    severity: Severity | None = None
    min: float | None = None
    max: float | None = None
    # While no more than this share of what it looks at fails, the check passes and its findings are info.
    tolerated_pct: Percent = 0.0

    def __post_init__(self) -> None:
        if any(limit is not None and not math.isfinite(limit) for limit in (self.min, self.max)):
            raise ValueError("A limit must be a finite number.")

    def limiting(self, check: SuiteCheck) -> SuiteCheck:
        limits = {name: limit for name in ("min", "max") if (limit := getattr(self, name)) is not None}
        return structs.replace(check, **limits)


class Acceptance(Section):
    """[[audit.accept]]: the findings of a check that fit all else that is given."""

    check: str
    reason: str
    # Names, or patterns such as "pilot*".
    night: str | list[str] | None = None
    file: str | list[str] | None = None
    # Text in the message, such as a channel's name.
    containing: str | None = None

    def __post_init__(self) -> None:
        if not self.reason.strip():
            raise ValueError(f"Give the reason why {self.check} is accepted.")
        if [] in (self.night, self.file):
            raise ValueError(f"An empty list accepts nothing. To accept all of {self.check}, leave it out.")


class OwnExpectation(Section):
    """[[audit.expect]]: an expectation of Great Expectations on a mart."""

    name: str
    table: str
    expectation: str
    arguments: dict[str, Any] = field(default_factory=dict)
    # A SQL condition that chooses the rows.
    where: str | None = None
    severity: Severity = "warning"
    fix: str | None = None

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[\w-]{1,80}", self.name):
            raise ValueError(f'"{self.name}" cannot name a check. Use up to 80 letters, digits, _ and -.')
        for argument in self.arguments.keys() & _REFUSED_ARGUMENTS.keys():
            raise ValueError(f"{self.name} cannot have the argument {argument}. {_REFUSED_ARGUMENTS[argument]}")
        mostly = self.arguments.get("mostly", 1)
        if not isinstance(mostly, int | float) or not 0 <= mostly <= 1:
            raise ValueError(f"{self.name} has mostly = {mostly!r}. Write a share from 0 to 1, such as 0.95.")

    @property
    def columns(self) -> list[str]:
        if self.expectation.startswith("expect_table_"):
            return []
        named = [self.arguments[name] for name in _COLUMN_ARGUMENTS if name in self.arguments]
        return [str(column) for entry in named for column in (entry if isinstance(entry, list) else [entry])]

    @property
    def expected_in_words(self) -> str:
        """Such as "column values to be between (min_value = 360)"."""
        words = self.expectation.removeprefix("expect_").replace("_", " ")
        arguments = [f"{name} = {value}" for name, value in self.arguments.items() if name not in _COLUMN_ARGUMENTS]
        return f"{words} ({', '.join(arguments)})" if arguments else words


class AuditSettings(Section):
    checks: dict[str, CheckSettings] = field(default_factory=dict)
    accept: list[Acceptance] = field(default_factory=list)
    expect: list[OwnExpectation] = field(default_factory=list)
    # More cases of one cause than this are one finding if they are info, lie in one night or file, or
    # concern `fold_pct` of the nights.
    fold_above: Annotated[int, Meta(ge=1)] = 5
    fold_pct: Percent = 25.0

    def __post_init__(self) -> None:
        own = [expectation.name for expectation in self.expect]
        for name in own:
            if own.count(name) > 1 or name in declared_checks():
                raise ValueError(f'There is a check "{name}" already. Give the expectation another name.')
        for name, settings in self.checks.items():
            if name in own:
                raise ValueError(f'"{name}" is an expectation of your own. Change it under [[audit.expect]].')
            _refuse_unknown(name, [])
            _refuse_wrong_limits(name, settings)
        for acceptance in self.accept:
            _refuse_unknown(acceptance.check, own)

    def of(self, check_name: str) -> CheckSettings:
        return self.checks.get(check_name) or CheckSettings()


def _refuse_unknown(name: str, own: list[str]) -> None:
    if name not in (known := [*declared_checks(), *own]):
        raise ValueError(f'There is no check "{name}" (docs/audit.md lists them). {did_you_mean(name, known)}')


def _refuse_wrong_limits(name: str, settings: CheckSettings) -> None:
    if settings.min is None and settings.max is None:
        return
    check = declared_checks()[name]
    if not isinstance(check, SuiteCheck) or not check.has_limits:
        raise ValueError(f"{name} has no min or max. Its threshold is tolerated_pct, the share that may fail.")
    check = settings.limiting(check)
    if check.min is not None and check.max is not None and check.min > check.max:
        raise ValueError(f"{name} would have a min of {check.min:g}, above its max of {check.max:g}.")
