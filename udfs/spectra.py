"""Welch's power spectral density and the power in a band."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

Floats = NDArray[np.floating]

WINDOW_S = 4.0
_EDGE_TOLERANCE_BINS = 1e-6


def welch_psd(samples: Floats, rate_hz: float, window_s: float = WINDOW_S) -> tuple[Floats, float]:
    """The mean density of half-overlapping Hann windows, each less its mean, and the width of a bin in Hz.

    The density is all NaN when no whole window fits.
    """
    if not 2 <= rate_hz * window_s < 1e8:
        raise ValueError(f"a rate of {rate_hz:g} Hz cannot fill a window of {window_s:g} s")
    size = round(rate_hz * window_s)
    if len(samples) < size:
        return np.full(size // 2 + 1, np.nan), rate_hz / size
    windows = sliding_window_view(samples, size)[:: size - size // 2]
    taper = np.hanning(size + 1)[:-1]
    spectra = fft.rfft((windows - windows.mean(axis=1, keepdims=True)) * taper)
    density = (np.abs(spectra) ** 2).mean(axis=0) / (rate_hz * (taper**2).sum())
    density[1 : (size + 1) // 2] *= 2
    return density, rate_hz / size


def band_power(samples: Floats, rate_hz: float, low_hz: float, high_hz: float) -> float:
    """The power from `low_hz` to `high_hz`, both included. NaN for a band beyond half the rate."""
    if not 0 <= low_hz <= high_hz:
        raise ValueError(f"a band runs from low to high, not from {low_hz:g} to {high_hz:g} Hz")
    if high_hz > rate_hz / 2:
        return np.nan
    density, bin_hz = welch_psd(samples, rate_hz)
    first = int(np.ceil(low_hz / bin_hz - _EDGE_TOLERANCE_BINS))
    last = int(np.floor(high_hz / bin_hz + _EDGE_TOLERANCE_BINS))
    return float(density[first : last + 1].sum() * bin_hz) if first <= last else np.nan
