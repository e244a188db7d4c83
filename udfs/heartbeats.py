"""Chooses the heartbeats among an ECG's candidates, by their strength, their shape and the rhythm.

A candidate that looks like the recording's usual beat is believed readily. Any other must stand out from its
surroundings, as ectopic beats do and noise does not.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter, uniform_filter1d

from hypnodb.udfs.hrv import intervals_of
from hypnodb.udfs.qrs_candidates import Candidates, EcgStretch, Floats, Indices, scan

Flags = NDArray[np.bool_]

# Times around a beat: none follows so soon; its P wave lies within this before it, and its T wave after.
_REFRACTORY_S, _P_WAVE_S, _T_WAVE_S = 0.2, 0.3, 0.42
# A P or T wave has under this share of its beat's sharpness.
_WAVE_SHARPNESS = 0.5
# Strengths, as shares of the expected: enough for a beat; enough where one is missing; too much for any.
_STRONG, _WEAK, _LOUD = 0.3, 0.12, 5.0
# Strength over background. Peaks of noise reach the first, and hardly ever the second.
_NOISE_CONTRAST, _CLEAR_CONTRAST = 2.0, 4.0
# Correlations between shapes.
_ALIKE, _SAME = 0.8, 0.9
# An interval this many times the usual one has room for a beat.
_LONG_INTERVAL = 1.5
_NEIGHBOURS = 9
_TEMPLATE_BEATS = 300
# The edge of a flat stretch or a recording is a step, which looks like a beat up to this far away.
_EDGE_S = 0.06


@dataclass(frozen=True)
class Beats:
    times_s: Floats
    # The interval since the beat before: NaN for the first, and where beats may have gone unseen.
    rr_s: Floats
    is_inverted: bool | None


@dataclass(frozen=True)
class _Judged:
    """Candidates, each compared with the recording's usual beat."""

    time_s: Floats
    sharpness: NDArray[Any]
    shape: NDArray[Any]
    likeness: NDArray[Any]
    contrast: NDArray[Any]
    # Its strength over that expected of a beat here, and over that of the nearest usual beats.
    size: NDArray[Any]
    loudness: NDArray[Any]
    is_usual: Flags


def beats_in(
    samples: NDArray[Any], rate_hz: float, highpass_hz: float = 0.8, band_hz: Sequence[float] = (6.0, 18.0)
) -> Beats:
    """`detect_beats` for an ECG that is one array."""
    stretch = EcgStretch(lambda start, stop: samples[start:stop], len(samples), rate_hz)
    return detect_beats([stretch], highpass_hz, band_hz)


def detect_beats(stretches: Sequence[EcgStretch], highpass_hz: float, band_hz: Sequence[float]) -> Beats:
    """The R peaks of one recording, whose stretches come in order and at one rate."""
    blocks = [block for stretch in stretches for block in scan(stretch, highpass_hz, band_hz)]
    if not blocks:
        return Beats(np.empty(0), np.empty(0), None)
    candidates = Candidates.joined([found for found, _ in blocks])
    flats_s = np.concatenate([flats for _, flats in blocks])
    plain = _plain_beats(candidates)
    if not len(plain):
        return Beats(np.empty(0), np.empty(0), None)
    side = int(np.median(np.diff(candidates.peak_height[plain])) > 0)
    judged = _judge(candidates, plain, side)

    ends_s = np.array([(one.onset_s, one.onset_s + one.n_samples / one.rate_hz) for one in stretches])
    is_allowed = judged.is_usual | ~_is_near(judged.time_s, np.concatenate([flats_s, ends_s]).ravel(), _EDGE_S)
    chosen = _without_rivals(judged, np.flatnonzero(is_allowed & _is_strong(judged)))
    is_noise = _is_noise(judged, chosen)
    noise_s = judged.time_s[chosen[is_noise]]
    is_allowed &= ~_is_near(judged.time_s, noise_s, _T_WAVE_S)
    chosen = _with_missed(judged, _without_extras(judged, chosen[~is_noise]), is_allowed)

    times_s = _peak_times_s(candidates[chosen], side).round(6)
    is_recorded = np.searchsorted(ends_s.ravel(), times_s, "right") % 2 == 1
    times_s = np.unique(times_s[is_recorded])
    rr_s = _intervals_s(times_s, ends_s[1:, 0], np.concatenate([noise_s, flats_s.mean(axis=1)]))
    return Beats(times_s, rr_s, bool(side) if len(times_s) else None)


def _plain_beats(candidates: Candidates) -> Indices:
    """Those that nobody would doubt. They show what the recording's beats look like."""
    strong = np.flatnonzero(candidates.strength > 0.5 * candidates.level)
    time_s, sharpness = candidates.time_s[strong], candidates.sharpness[strong]
    is_close, is_duller = np.diff(time_s) < _T_WAVE_S, np.diff(sharpness) < 0
    is_beaten = np.zeros(len(strong), bool)
    is_beaten[1:] = is_close & is_duller
    is_beaten[:-1] |= is_close & ~is_duller
    plain = strong[~is_beaten]
    is_clear = candidates.strength[plain] > (_NOISE_CONTRAST + _CLEAR_CONTRAST) / 2 * candidates.background[plain]
    return plain[is_clear & (_share_nearby(is_clear) > 0.5)]


def _judge(candidates: Candidates, plain: Indices, side: int) -> _Judged:
    shape, strength, level = candidates.peak_shape[:, side], candidates.strength, candidates.level
    likeness = shape @ _commonest_shape(shape[plain])
    is_alike = likeness[plain] > _ALIKE
    models = plain[is_alike & (_share_nearby(is_alike) > 0.3)]
    models = models if len(models) else plain
    usual = np.interp(candidates.time_s, candidates.time_s[models], _median_nearby(strength[models]))
    # Where the beats change their shape for long, the usual ones are far away and say less than the level.
    expected = np.where(likeness > _ALIKE, np.minimum(usual, level), usual.clip(level / 2, level))
    loudness = strength / usual
    return _Judged(
        candidates.time_s,
        candidates.sharpness,
        shape,
        likeness,
        strength / np.maximum(candidates.background, 1e-6 * strength),
        np.minimum(strength / np.maximum(expected, 1e-6 * strength), 2 * loudness),
        loudness,
        (likeness > _ALIKE) & (loudness > 0.5) & (loudness < 2),
    )


def _commonest_shape(shapes: NDArray[Any]) -> NDArray[Any]:
    some = shapes[:: -(-len(shapes) // _TEMPLATE_BEATS)]
    are_same = some @ some.T > _SAME
    mean = some[are_same[are_same.sum(axis=1).argmax()]].sum(axis=0)
    return mean / (np.linalg.norm(mean) or 1)


def _is_strong(judged: _Judged) -> Flags:
    return judged.size > _STRONG


def _without_rivals(judged: _Judged, chosen: Indices) -> Indices:
    """Of two that are too close for both to be beats, the better stays. P and T waves go."""
    merit = np.minimum(judged.size, 1.5) * (1 + judged.likeness.clip(0) ** 2) + 1e-3 * judged.size
    while True:
        first, second = chosen[:-1], chosen[1:]
        apart_s = judged.time_s[second] - judged.time_s[first]
        is_t_wave, is_p_wave = _is_wave_of(judged, second, first), _is_wave_of(judged, first, second)
        is_close = (apart_s < _REFRACTORY_S) & ~is_t_wave & ~is_p_wave
        second_loses = is_t_wave | (is_close & (merit[second] <= merit[first]))
        first_loses = is_p_wave | (is_close & ~second_loses)
        if not (first_loses | second_loses).any():
            return chosen
        # One that is beaten itself beats nobody in this round, so a chain loses only its weaker links.
        is_beaten = np.append(first_loses, False) | np.append(False, second_loses)
        goes = np.append(first_loses & ~is_beaten[1:], False) | np.append(False, second_loses & ~is_beaten[:-1])
        chosen = chosen[~goes]


def _is_wave_of(judged: _Judged, wave: Indices, beat: Indices) -> Flags:
    after_s = judged.time_s[wave] - judged.time_s[beat]
    is_dull = judged.sharpness[wave] < _WAVE_SHARPNESS * judged.sharpness[beat]
    is_believed = judged.is_usual[wave] & ~judged.is_usual[beat]
    return (after_s > -_P_WAVE_S) & (after_s < _T_WAVE_S) & is_dull & ~is_believed


def _is_noise(judged: _Judged, chosen: Indices) -> Flags:
    """Noise is where most are in doubt, or one is far too loud. It reaches as far as the doubt does."""
    contrast, is_usual, shape = judged.contrast[chosen], judged.is_usual[chosen], judged.shape[chosen]
    is_repeat = np.einsum("ij,ij->i", shape[1:], shape[:-1]) > _SAME
    is_in_series = np.append(is_repeat, False) & np.append(False, is_repeat)
    is_loud = judged.loudness[chosen] > _LOUD
    is_sure = ((contrast > _CLEAR_CONTRAST) | is_usual | (is_in_series & (contrast > _NOISE_CONTRAST))) & ~is_loud
    is_core = is_loud | (_share_nearby(is_sure) < 0.35)
    is_doubtful = is_core | ~is_sure
    run = np.cumsum(~is_doubtful)
    return is_doubtful & np.isin(run, run[is_core])


def _without_extras(judged: _Judged, chosen: Indices) -> Indices:
    """An odd one between two beats that are a usual interval apart is a spike of noise, unless all is quiet."""
    if len(chosen) < 3:
        return chosen
    time_s = judged.time_s[chosen]
    splits_interval = time_s[2:] - time_s[:-2] < 1.25 * _median_nearby(np.diff(time_s))[1:]
    likeness = judged.likeness[chosen]
    is_oddest = (likeness[1:-1] < likeness[:-2]) & (likeness[1:-1] < likeness[2:])
    inner = chosen[1:-1]
    is_doubtful = ~judged.is_usual[inner] & (judged.contrast[inner] < 2 * _CLEAR_CONTRAST)
    return np.setdiff1d(chosen, inner[splits_interval & is_oddest & is_doubtful], assume_unique=True)


def _with_missed(judged: _Judged, chosen: Indices, is_allowed: Flags) -> Indices:
    """Each long interval gets its best weak candidate, until none is left."""
    is_believable = (judged.contrast > _CLEAR_CONTRAST) | (
        (judged.likeness > _ALIKE) & (judged.contrast > _NOISE_CONTRAST)
    )
    spare = np.flatnonzero(is_allowed & is_believable & (judged.size > _WEAK) & (judged.loudness < _LOUD))
    for _ in range(_NEIGHBOURS if len(chosen) > 1 else 0):
        spare = spare[(spare > chosen[0]) & (spare < chosen[-1])]
        intervals_s = np.diff(judged.time_s[chosen])
        slot = np.searchsorted(chosen, spare) - 1
        after_s = judged.time_s[spare] - judged.time_s[chosen[slot]]
        is_long = intervals_s > _LONG_INTERVAL * _median_nearby(intervals_s)
        fits = is_long[slot] & (after_s > _T_WAVE_S) & (intervals_s[slot] - after_s > _P_WAVE_S)
        spare, slot = spare[fits], slot[fits]
        if not len(spare):
            break
        ranked = np.lexsort((-judged.size[spare], slot))
        chosen = np.union1d(chosen, spare[ranked][np.unique(slot[ranked], return_index=True)[1]])
    return chosen


def _peak_times_s(beats: Candidates, side: int) -> Floats:
    """On the recording's own side, unless a beat has no peak there, as an ectopic one that points the other way."""
    own_s, other_s = beats.peak_time_s[:, side], beats.peak_time_s[:, 1 - side]
    own, other = beats.peak_height[:, side], beats.peak_height[:, 1 - side]
    least_share = np.where(np.abs(own_s - other_s) < 0.06, 0.1, 0.5)
    return np.where(own < least_share * other, other_s, own_s)


def _intervals_s(times_s: Floats, gaps_s: Floats, unreadable_s: Floats) -> Floats:
    """NaN across a gap, and across unreadable signal that is long enough to hide a beat."""
    rr_s = intervals_of(times_s)
    if len(times_s) > 1:
        ending, following = (np.searchsorted(times_s, at_s) for at_s in (unreadable_s, gaps_s))
        is_long = np.append(False, rr_s[1:] > _LONG_INTERVAL * _median_nearby(rr_s[1:]))
        beats = np.arange(len(times_s))
        rr_s[np.isin(beats, following) | (np.isin(beats, ending) & is_long)] = np.nan
    return rr_s


def _is_near(times_s: Floats, others_s: Floats, within_s: float) -> Flags:
    others_s = np.sort(others_s)
    return np.searchsorted(others_s, times_s - within_s) < np.searchsorted(others_s, times_s + within_s)


def _median_nearby(values: NDArray[Any]) -> NDArray[Any]:
    return median_filter(values, _NEIGHBOURS, mode="reflect")


def _share_nearby(flags: Flags) -> Floats:
    return uniform_filter1d(flags.astype(np.float64), _NEIGHBOURS, mode="reflect")
