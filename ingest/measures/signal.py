"""One channel of one night, as a plug-in's measure gets it."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hypnodb.core.errors import UsageError
from hypnodb.ingest.vocabulary import STAGES

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


class Signal:
    """One channel of one night. Make one yourself to try a measure on a made signal.

    Parameters
    ----------
    samples
        The whole recording, in `unit`. NaN stands for a sample that must not be used.
    rate_hz
        Samples per second.
    stages
        The stage of each epoch, such as "N2". Epochs beyond them are "U", unscored.
    is_clean
        A flag for each epoch. By default, those without a NaN are clean.
    epoch_s, first_epoch_s
        The length of an epoch, and the time at which the first starts.
    onset_s
        The time of the first sample. Times are seconds on the night's axis, as `onset_s` is in every table.
    channel, night_id, unit
        Voltages are always in µV.

    Attributes
    ----------
    samples : numpy.ndarray
        If a scored artifact, an excluded span or a gap lies in the night, this is a masked array with NaN under the
        mask. NumPy's means then pass over those samples, and a filter gives NaN instead of a value that they spoilt.
        `epochs` and `stretches` give plain arrays.

    Examples
    --------
    >>> signal = Signal(np.zeros(9000), 100, stages=["W", "N2", "N2"])
    >>> signal.epochs("N2").shape
    (2, 3000)
    """

    def __init__(
        self,
        samples: ArrayLike,
        rate_hz: float,
        *,
        stages: Sequence[str] | NDArray[np.str_] = (),
        is_clean: ArrayLike | Callable[[], Flags] | None = None,
        epoch_s: float = 30.0,
        first_epoch_s: float = 0.0,
        onset_s: float = 0.0,
        channel: str = "made",
        night_id: str = "made",
        unit: str | None = "µV",
    ) -> None:
        self._values: Floats = np.ma.filled(np.ma.asarray(samples, np.float64), np.nan)
        if self._values.ndim != 1 or not rate_hz > 0:
            raise UsageError("A signal needs one row of samples, and a rate above 0.")
        _refuse_unknown(stages)
        is_missing = np.isnan(self._values)
        self.samples: Any = np.ma.masked_array(self._values, is_missing) if is_missing.any() else self._values
        self.rate_hz, self.epoch_s, self.onset_s = float(rate_hz), epoch_s, onset_s
        self.channel, self.night_id, self.unit = channel, night_id, unit
        n_recorded = math.ceil((onset_s + len(self._values) / rate_hz - first_epoch_s) / epoch_s - 1e-9)
        self.stages: NDArray[np.str_] = np.array([*stages, *["U"] * (n_recorded - len(stages))], str)
        self.epoch_onsets_s = first_epoch_s + epoch_s * np.arange(len(self.stages))
        self._given_clean = is_clean
        self._size = math.floor(epoch_s * rate_hz + 1e-4)
        self._firsts = np.ceil((self.epoch_onsets_s - onset_s) * rate_hz - 1e-4).astype(np.int64)
        missing = np.flatnonzero(is_missing)
        is_inside = (self._firsts >= 0) & (self._firsts + self._size <= len(self._values))
        self._is_whole = is_inside & (
            missing.searchsorted(self._firsts) == missing.searchsorted(self._firsts + self._size)
        )

    @cached_property
    def is_clean(self) -> Flags:
        """For each epoch: it is wholly recorded, no artifact is scored in it, and hypnodb finds no fault in it."""
        if self._given_clean is None:
            return self._is_whole
        given = np.asarray(self._given_clean() if callable(self._given_clean) else self._given_clean, bool)
        return self._is_whole & np.pad(given, (0, len(self.stages)))[: len(self.stages)]

    def epochs(self, *stages: str, only_clean: bool = True) -> Floats:
        """The samples of the epochs in these stages, or in any, with a row for each epoch.

        Without `only_clean`, epochs in which hypnodb finds a fault come too, but never one with a masked sample.
        """
        _refuse_unknown(stages)
        is_wanted = self.is_clean if only_clean else self._is_whole
        firsts = self._firsts[is_wanted & (np.isin(self.stages, stages) | (not stages))]
        if not len(firsts):
            return np.empty((0, self._size))
        return np.lib.stride_tricks.sliding_window_view(self._values, self._size)[firsts]

    def stretches(self) -> Iterator[tuple[float, Floats]]:
        """Each unbroken run of samples that are not masked, with the time of its first. These can be filtered."""
        edges = np.flatnonzero(np.diff(~np.isnan(self._values), prepend=False, append=False))
        for first, stop in edges.reshape(-1, 2).tolist():
            yield self.onset_s + first / self.rate_hz, self._values[first:stop]

    def __repr__(self) -> str:
        return f"<Signal {self.channel} of {self.night_id}: {len(self._values):,} samples at {self.rate_hz:g} Hz>"


def _refuse_unknown(stages: Any) -> None:
    if unknown := sorted(map(str, set(stages) - set(STAGES))):
        raise UsageError(f'"{unknown[0]}" is not a stage. Choose from: {", ".join(STAGES)}.')
