"""What a stager is given and what it returns, and how a function becomes one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from hypnodb.core.declarations import Declared, Function, with_entry
from hypnodb.core.errors import UsageError
from hypnodb.core.registry import registered
from hypnodb.core.wording import did_you_mean

# In the order of a stager's probabilities.
FIVE_STAGES = ("W", "N1", "N2", "N3", "R")
EPOCH_S, RATE_HZ = 30, 100

Samples = NDArray[np.float32]


@dataclass(frozen=True)
class StagingInput:
    """The epochs to stage, in the order of time. Those without a usable EEG are left out.

    Parameters
    ----------
    eeg, eog, emg
        A row per epoch of 30 s, in µV at 100 Hz. None for an EOG or EMG that is missing or unusable.
    age, sex
        In years, and "F" or "M". None where unknown.
    """

    eeg: Samples
    eog: Samples | None = None
    emg: Samples | None = None
    age: float | None = None
    sex: str | None = None


@dataclass(frozen=True)
class Stager:
    kind: ClassVar[str] = "stager"

    declared: Declared
    needs: tuple[str, ...]
    install: str

    @property
    def name(self) -> str:
        return self.declared.name

    def import_packages(self) -> None:
        for package in self.needs:
            try:
                import_module(package)
            except (ImportError, OSError) as error:
                raise self.lacking(package, f"cannot be loaded ({error})") from None

    def lacking(self, package: str, problem: str) -> UsageError:
        return UsageError(f"Automatic staging needs the package {package}, which {problem}. Run: {self.install}")


def stager(
    *, version: int | str = 1, needs: Sequence[str] = (), install: str | None = None
) -> Callable[[Function], Function]:
    """Registers a function of a `StagingInput` as a stager, which `[staging] stager` chooses by the function's name.

    It returns a row per epoch, with the probabilities of W, N1, N2, N3 and REM. On a long recording it is first
    called with a sample of the epochs, to find the night.

    Parameters
    ----------
    version
        Nights are staged again when its code changes. Raise this for a change elsewhere, such as in its weights.
    needs
        The packages that it imports. A build stops at once if one is missing, and stages again if one has changed.
    install
        The command that installs them.

    Examples
    --------
    >>> @stager()
    ... def always_awake(night):
    ...     return [[1, 0, 0, 0, 0]] * len(night.eeg)
    """

    def register(function: Function) -> Function:
        entry = Stager(Declared(function, version), tuple(needs), install or f"pip install {' '.join(needs)}")
        return with_entry(function, entry)

    return register


def stager_named(name: str) -> Stager:
    """Raises UsageError if it is unknown or its packages are not installed."""
    known: dict[str, Stager] = registered(Stager.kind)
    if name not in known:
        raise UsageError(f'There is no stager "{name}". {did_you_mean(name, known)} Name its file with --plugin.')
    for package in known[name].needs:
        if find_spec(package) is None:
            raise known[name].lacking(package, "is not installed")
    return known[name]
