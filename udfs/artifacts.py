"""Which of a channel's spectral windows are flat, clipped, or far out for that channel and night."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hypnodb.udfs.spectra import Floats, Welch, bins_between

Flags = NDArray[np.bool_]

MAINS_HZ = (50.0, 60.0)
# A window is flat if any of these pieces is.
N_PIECES = 8
_MAINS_HALF_WIDTH_HZ = 0.5
_BELOW_MAINS_HZ = (5.0, 2.0)
# A smooth crest that rounds to three equal samples falls away by fewer digital steps than this.
_CORNER_STEPS = 8


@dataclass(frozen=True)
class ArtifactRule:
    flat_uv: float
    amplitude_factor: float
    ordinary_range_uv: float
    slow_wave_range_uv: float
    slow_wave_hz: Sequence[float]
    muscle_hz: Sequence[float]
    muscle_factor: float
    ordinary_muscle_uv2: float


class WindowMeasures(NamedTuple):
    """A value per window. Ranges are peak to peak; the mains fields have a column for each of MAINS_HZ."""

    range_uv: Floats
    least_range_uv: Floats
    total_uv2: Floats
    slow_uv2: Floats
    muscle_uv2: Floats
    mains_uv2: Floats
    # What the same width of spectrum holds just below the mains frequency.
    below_mains_uv2: Floats


class Extreme(NamedTuple):
    """How far a block of samples goes in one direction, and the windows in which it does."""

    height: float
    is_cut_off: bool
    is_touched: Flags


def measure_windows(windows: Floats, densities: Floats, welch: Welch, rule: ArtifactRule) -> WindowMeasures:
    edges = np.arange(len(windows))[:, None] * welch.size + np.arange(N_PIECES) * welch.size // N_PIECES
    highs, lows = (
        way.reduceat(windows.ravel(), edges.ravel()).reshape(edges.shape) for way in (np.maximum, np.minimum)
    )
    powers = densities @ _band_weights(welch, rule)
    total, slow, muscle = powers[:, :3].T
    mains, below_mains = powers[:, 3::2], powers[:, 4::2]
    whole_range, least_range = highs.max(axis=1) - lows.min(axis=1), (highs - lows).min(axis=1)
    return WindowMeasures(whole_range, least_range, total, slow, muscle, mains, below_mains)


def _band_weights(welch: Welch, rule: ArtifactRule) -> Floats:
    """A column per band. A band beyond half the rate keeps the bins that there are."""

    def band(low_hz: float, high_hz: float) -> Floats:
        weights = np.zeros(welch.n_bins, np.float32)
        weights[bins_between(low_hz, high_hz, welch.bin_hz)] = welch.bin_hz
        return weights

    columns = [band(0, welch.rate_hz), band(*rule.slow_wave_hz), band(*rule.muscle_hz)]
    for mains_hz in MAINS_HZ:
        peak = band(mains_hz - _MAINS_HALF_WIDTH_HZ, mains_hz + _MAINS_HALF_WIDTH_HZ)
        below = band(*(mains_hz - distance_hz for distance_hz in _BELOW_MAINS_HZ))
        columns += [peak, below * (peak.sum() / below.sum()) if peak.any() else peak]
    return np.column_stack(columns)


def is_flat(range_uv: Floats, flat_uv: float) -> Flags:
    """Samples that are missing count as flat."""
    return ~(np.isfinite(range_uv) & (range_uv >= flat_uv))


def far_out(measures: WindowMeasures, is_sound: Flags, rule: ArtifactRule) -> tuple[Flags, Flags]:
    """The sound windows that are far above the median of them all, in amplitude and in muscle-band power.

    Deep sleep is far above the median too, so slow waves of a height that the brain can make are spared.
    """
    if not is_sound.any():
        return is_sound, is_sound

    def exceeds(values: Floats, factor: float) -> Flags:
        return is_sound & (values > factor * np.median(values[is_sound]))

    is_large = exceeds(measures.range_uv, rule.amplitude_factor) | exceeds(measures.total_uv2, rule.amplitude_factor**2)
    is_slow = measures.slow_uv2 > measures.total_uv2 / 2
    is_large &= measures.range_uv > np.where(is_slow, rule.slow_wave_range_uv, rule.ordinary_range_uv)
    is_muscle = exceeds(measures.muscle_uv2, rule.muscle_factor) & (measures.muscle_uv2 > rule.ordinary_muscle_uv2)
    return is_large, is_muscle


def extremes(samples: Floats, starts: NDArray[np.int64], size: int, digital_step: float) -> list[Extreme]:
    """A block's top and bottom. One is cut off if three samples in a row lie on it, with a corner at an end."""
    found = []
    for sign, level in ((1, np.fmax.reduce(samples)), (-1, np.fmin.reduce(samples))):
        at = np.flatnonzero(samples == level)
        plateaus = at[:-2][at[2:] - at[:-2] == 2]
        beside = samples[np.concatenate([plateaus - 1, plateaus + 3]).clip(0, len(samples) - 1)]
        is_cut_off = bool((np.abs(beside - level) > _CORNER_STEPS * digital_step).any())
        found.append(Extreme(sign * level, is_cut_off, at.searchsorted(starts + size) > at.searchsorted(starts)))
    return found


def clipped_windows(blocks: Sequence[Extreme]) -> Flags:
    """The windows that reach the night's extreme, if it is anywhere cut off.

    The header's range is no guide: amplifiers saturate inside it, and exports fit it to the highest sample.
    """
    highest = np.fmax.reduce([block.height for block in blocks])
    is_limit = any(block.is_cut_off and block.height == highest for block in blocks)
    return np.concatenate([block.is_touched & (is_limit and block.height == highest) for block in blocks])
