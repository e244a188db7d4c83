"""Stages one recording: chooses its channels, finds its night, and calls the stager on that."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hypnodb.core.findings import Finding
from hypnodb.core.wording import some_of
from hypnodb.ingest.lake_tables import FLAG, INTEGER, NUMBER, SINGLE, TEXT, LakeTable, Output
from hypnodb.ingest.measures.running.night_signals import NightInputs
from hypnodb.ingest.measures.running.night_work import MeasureFailed
from hypnodb.ingest.measures.staging.stager import EPOCH_S, FIVE_STAGES, RATE_HZ, Samples, Stager, StagingInput
from hypnodb.ingest.study.nights.channels import Channel
from hypnodb.udfs.staging.sleep_periods import SleepPeriod, sleep_periods

Numbers = NDArray[np.int64]
Flags = NDArray[np.bool_]

_EPOCHS_AT_ONCE = 120

PROBABILITIES = LakeTable(
    "stage_probabilities", {"epoch": INTEGER, **{stage.lower(): SINGLE for stage in FIVE_STAGES}}, is_per_night=True
)
STAGINGS = LakeTable(
    "stagings",
    {"channels": TEXT, "from_s": NUMBER, "to_s": NUMBER, "is_start_found": FLAG, "is_end_found": FLAG},
    is_per_night=True,
)
ROLES = {"eeg": ("central_eeg",), "eog": ("eog_left", "eog_right"), "emg": ("chin_emg",)}
SETTINGS = (
    "artifact_flat_uv",
    "sleep_period_gap_h",
    "staging_whole_h",
    "staging_margin_min",
    "staging_least_sleep_min",
)

# YASA's own limits.
_LEAST_RATE_HZ, _FEWEST_EPOCHS = 80, 10
# An EOG or EMG must be there in this share of the epochs.
_LEAST_USABLE = 0.9
_FIRST_PASS_STEP = 15
_MOST_PASSES = 6
_NAP_S = 3 * 3_600
_CHOOSE_EEG = "Name another channel under [channels] central_eeg, or score the night by hand."


class Epochs(NamedTuple):
    samples: Samples
    # False where over half is flat, missing or excluded.
    is_usable: Flags


def read_epochs(signals: NightInputs, channel: Channel, numbers: Numbers) -> Epochs:
    """`numbers` rise, and count on the grid of `signals`."""
    found = Epochs(np.empty((len(numbers), EPOCH_S * RATE_HZ), np.float32), np.empty(len(numbers), bool))
    for run in _runs(numbers):
        for first in range(run.start, run.stop, _EPOCHS_AT_ONCE):
            block = slice(first, min(first + _EPOCHS_AT_ONCE, run.stop))
            samples = _read(signals, channel, signals.grid.onset_s(numbers[first]), block.stop - first)
            is_live = _live_seconds(samples, channel.rate_hz, signals.methods["artifact_flat_uv"])
            found.is_usable[block] = is_live.reshape(-1, EPOCH_S).mean(axis=1) >= 0.5
            found.samples[block] = _resampled(samples, channel.rate_hz, block.stop - first)
    return found


def joined(samples: Samples, numbers: Numbers) -> Samples:
    """Each run of successive epochs less its mean, so that a filter meets no step between two."""
    for run in _runs(numbers):
        samples[run] -= samples[run].mean(dtype=float)
    return samples


def _runs(numbers: Numbers) -> list[slice]:
    edges = [0, *(np.flatnonzero(np.diff(numbers) != 1) + 1).tolist(), len(numbers)]
    return [slice(first, stop) for first, stop in pairwise(edges) if stop > first]


def _read(signals: NightInputs, channel: Channel, onset_s: float, n_epochs: int) -> Samples:
    """NaN where nothing was recorded."""
    samples = np.full(round(n_epochs * EPOCH_S * channel.rate_hz), np.nan, np.float32)
    for stretch in signals.stretches(channel):
        origin = int(stretch.sample_at(onset_s))
        start, stop = max(origin, 0), min(origin + len(samples), stretch.n_samples)
        if stop > start:
            samples[start - origin : stop - origin] = signals.read(channel, stretch, start, stop)
    return samples


def _live_seconds(samples: Samples, rate_hz: float, flat_uv: float) -> Flags:
    firsts = (np.arange(round(len(samples) / rate_hz)) * rate_hz).astype(np.int64)
    return np.asarray(np.maximum.reduceat(samples, firsts) - np.minimum.reduceat(samples, firsts) > flat_uv)


def _resampled(samples: Samples, rate_hz: float, n_epochs: int) -> Samples:
    from scipy.signal import resample_poly

    is_known = np.isfinite(samples)
    level = samples.mean(dtype=float, where=is_known) if is_known.any() else 0.0
    centred = np.where(is_known, samples - np.float32(level), np.float32(0))
    if rate_hz != RATE_HZ:
        ratio = Fraction(RATE_HZ / rate_hz).limit_denominator(2_000)
        centred = resample_poly(centred, ratio.numerator, ratio.denominator, padtype="line")
    size = n_epochs * EPOCH_S * RATE_HZ
    whole = np.pad(centred[:size], (0, max(size - len(centred), 0)), "edge")
    return (whole + np.float32(level)).reshape(n_epochs, -1)


@dataclass(frozen=True)
class Circumstances:
    """What staging uses besides the signals. Each is None where it is unknown."""

    lights_off_s: float | None
    lights_on_s: float | None
    age: float | None
    sex: str | None


class _Staged(NamedTuple):
    numbers: Numbers
    probabilities: NDArray[np.float64]
    channels: list[str]
    left_out: list[str]
    has_eog: bool


class _NotStaged(Exception):
    """Its arguments are the reason and the fix."""


def stage_night(stager: Stager, signals: NightInputs) -> Iterator[Output]:
    known = Circumstances(**signals.rows["night"].to_pylist()[0])
    try:
        yield from _Staging(stager, known, signals).outputs()
    except _NotStaged as problem:
        yield not_staged(*problem.args)


def not_staged(reason: str = "no channel is its central EEG", fix: str = _CHOOSE_EEG) -> Finding:
    return Finding.of("not_staged", f"it is not staged automatically, as {reason}.", fix)


def _unfit(channel: Channel) -> str | None:
    if not channel.is_in_microvolts:
        return f"{channel.name} has no known unit"
    if channel.rate_hz <= _LEAST_RATE_HZ:
        return f"{channel.name} has a rate of {channel.rate_hz:g} Hz, and over {_LEAST_RATE_HZ} are needed"
    return None


class _Staging:
    def __init__(self, stager: Stager, known: Circumstances, signals: NightInputs) -> None:
        self.stager, self.known, self.signals, self.methods = stager, known, signals, signals.methods
        if (eeg := signals.with_role("central_eeg")) is None:
            raise _NotStaged
        if problem := _unfit(eeg):
            raise _NotStaged(problem, _CHOOSE_EEG if eeg.is_in_microvolts else "State it under [signals] units.")
        self.eeg = eeg
        first, last = signals.segments[0], signals.segments[-1]
        start_s = max(first.onset_s, -math.inf if known.lights_off_s is None else known.lights_off_s)
        end_s = min(last.onset_s + last.duration_s, math.inf if known.lights_on_s is None else known.lights_on_s)
        self.bounds = range(max(self._epoch_from(start_s), 0), self._epoch_from(end_s))

    def outputs(self) -> Iterator[Output]:
        is_bounded = None not in (self.known.lights_off_s, self.known.lights_on_s)
        if is_bounded or len(self.bounds) * EPOCH_S <= self.methods["staging_whole_h"] * 3_600:
            window, staged = self.bounds, self._staged(self.bounds)
        else:
            main, *others = self._first_pass()
            window, staged, more = self._staged_around(main)
            yield from self._other_periods(others + more, window)
        yield from self._remarks(staged)
        columns = zip(PROBABILITIES.columns, [staged.numbers, *staged.probabilities.T], strict=True)
        yield PROBABILITIES, dict(columns)
        row = {
            "channels": ", ".join(staged.channels),
            "from_s": self.signals.grid.onset_s(window.start),
            "to_s": self.signals.grid.onset_s(window.stop),
            "is_start_found": window.start > self.bounds.start,
            "is_end_found": window.stop < self.bounds.stop,
        }
        yield STAGINGS, [row]

    def _epoch_from(self, time_s: float) -> int:
        """The first whose midpoint is not before it."""
        return math.ceil(round((time_s - self.signals.grid.first_onset_s) / EPOCH_S, 6) - 0.5)

    def _first_pass(self) -> list[SleepPeriod]:
        """On a sample, since all epochs of a day would cost three times as much as those of the night."""
        if periods := self._periods(self._staged(self.bounds[::_FIRST_PASS_STEP]), _FIRST_PASS_STEP):
            return periods
        raise _NotStaged(
            f"no sleep was found in its {len(self.bounds) * EPOCH_S / 3_600:.1f} h",
            "To stage a part of it all the same, give lights_off and lights_on in a nights table.",
        )

    def _periods(self, staged: _Staged, step: int) -> list[SleepPeriod]:
        return sleep_periods(
            self.signals.grid.onset_s(staged.numbers),
            1 - staged.probabilities[:, 0],
            step * EPOCH_S,
            gap_s=self.methods["sleep_period_gap_h"] * 3_600,
            least_s=self.methods["staging_least_sleep_min"] * 60,
        )

    def _staged_around(self, period: SleepPeriod) -> tuple[range, _Staged, list[SleepPeriod]]:
        """Again, if the sleep then turns out to reach an edge or to take up much less. Also the other sleep seen."""
        others = []
        for _ in range(_MOST_PASSES):
            window = self._around(period, 1)
            staged = self._staged(window)
            period, *more = self._periods(staged, 1) or [period]
            others += more
            least, enough = self._around(period, 0.25), self._around(period, 1)
            if window.start <= least.start and least.stop <= window.stop and len(window) < 1.25 * len(enough):
                break
        return window, staged, others

    def _around(self, period: SleepPeriod, n_margins: float) -> range:
        margin_s = n_margins * self.methods["staging_margin_min"] * 60
        first, stop = self._epoch_from(period.onset_s - margin_s), self._epoch_from(period.end_s + margin_s)
        return range(
            max(first, self.bounds.start) if self.known.lights_off_s is None else self.bounds.start,
            min(stop, self.bounds.stop) if self.known.lights_on_s is None else self.bounds.stop,
        )

    def _staged(self, epochs: range) -> _Staged:
        if len(epochs) < _FEWEST_EPOCHS:
            fix = "Check the lights times, and that the recording is whole."
            raise _NotStaged("under 5 min of it lie in bed", fix)
        numbers = np.array(epochs)
        eeg = read_epochs(self.signals, self.eeg, numbers)
        if len(numbers := numbers[eeg.is_usable]) < _FEWEST_EPOCHS:
            raise _NotStaged(f"{self.eeg.name} is flat, missing or excluded nearly throughout")
        samples, names, left_out = {"eeg": joined(eeg.samples[eeg.is_usable], numbers)}, [self.eeg.name], []
        for kind in ("eog", "emg"):
            for channel in filter(None, map(self.signals.with_role, ROLES[kind])):
                if problem := _unfit(channel):
                    left_out.append(problem)
                elif (read := read_epochs(self.signals, channel, numbers)).is_usable.mean() < _LEAST_USABLE:
                    left_out.append(f"{channel.name} is flat or excluded for long")
                else:
                    samples[kind] = joined(read.samples, numbers)
                    names.append(channel.name)
                    break
        night = StagingInput(**samples, age=self.known.age, sex=self.known.sex)
        return _Staged(numbers, self._called(night), names, left_out, "eog" in samples)

    def _called(self, night: StagingInput) -> NDArray[np.float64]:
        declared, fix = self.stager.declared, "Mend the stager, or choose another under [staging]."
        try:
            found = np.asarray(declared.function(night), float)
        except MemoryError:
            raise
        except (Exception, SystemExit) as error:
            raise MeasureFailed(f"the stager {declared.name} raised {declared.described(error)}", fix) from None
        is_shaped = found.shape == (len(night.eeg), len(FIVE_STAGES))
        if not is_shaped or not (found >= 0).all() or not np.allclose(found.sum(axis=1), 1, atol=1e-3):
            raise MeasureFailed(f"the stager {declared.name} did not give five probabilities for each epoch", fix)
        return found

    def _other_periods(self, seen: list[SleepPeriod], window: range) -> Iterator[Finding]:
        periods: list[SleepPeriod] = []
        for one in seen:
            is_new = not any(one.onset_s < other.end_s and other.onset_s < one.end_s for other in periods)
            periods += [one] * (is_new and self._epoch_from(one.onset_s) not in window)
        if periods:
            spans = some_of(f"{one.onset_s:.0f} to {one.end_s:.0f} s" for one in sorted(periods))
            message = f"only its main sleep is staged. It also seems to hold sleep from {spans}."
            fix = "Save each night as a file, or choose one with lights_off_s and lights_on_s in a nights table."
            is_night = max(one.sleep_s for one in periods) > _NAP_S
            yield Finding.of("other_sleep_periods", message, fix, is_harmless=not is_night)

    def _remarks(self, staged: _Staged) -> Iterator[Finding]:
        if staged.left_out:
            message = f"it is staged from {some_of(staged.channels)}, as {some_of(staged.left_out)}."
            yield Finding.of("staging_channel_left_out", message, "Name a better channel under [channels].")
        if not staged.has_eog:
            message = "it is staged without an EOG, so more of its wake may be taken for sleep."
            yield Finding.of("staging_without_eog", message, "If it has one, name it under [channels] eog_left.")
        fix = "Review the stages: hypnodb export DIR --scorings"
        if len(staged.numbers) * EPOCH_S < _NAP_S:
            message = "under 3 h are staged, but the stager weighs each epoch against a whole night's."
            yield Finding.of("staging_short", message, fix)
        elif not self._periods(staged, 1):
            message = "it has no stretch of lasting sleep. Its scattered epochs of sleep may be the stager's errors."
            yield Finding.of("staging_found_no_sleep", message, fix)
