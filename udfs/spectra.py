"""Welch's power spectral density and the power in a band. Single-precision samples stay single."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Floats = NDArray[np.floating]

WINDOW_S = 4.0
_EDGE_TOLERANCE_BINS = 1e-6
_LONGEST_WINDOW = 1e8


def hann(size: int) -> Floats:
    """The periodic form, as spectral analysis uses it."""
    return np.hanning(size + 1)[:-1]


def bins_between(low_hz: float, high_hz: float, bin_hz: float) -> slice:
    """Both edges are included."""
    first = int(np.ceil(low_hz / bin_hz - _EDGE_TOLERANCE_BINS))
    return slice(first, int(np.floor(high_hz / bin_hz + _EDGE_TOLERANCE_BINS)) + 1)


@dataclass(frozen=True)
class Welch:
    """Half-overlapping Hann windows, each less its mean."""

    rate_hz: float
    window_s: float = WINDOW_S

    def __post_init__(self) -> None:
        if not 2 <= self.rate_hz * self.window_s < _LONGEST_WINDOW:
            raise ValueError(f"a rate of {self.rate_hz:g} Hz cannot fill a window of {self.window_s:g} s")

    @property
    def size(self) -> int:
        return round(self.rate_hz * self.window_s)

    @property
    def step(self) -> int:
        return self.size - self.size // 2

    @property
    def n_bins(self) -> int:
        return self.size // 2 + 1

    @property
    def bin_hz(self) -> float:
        return self.rate_hz / self.size

    def n_windows(self, n_samples: NDArray[np.int64] | int) -> NDArray[np.int64]:
        return np.maximum((n_samples - self.size) // self.step + 1, 0)

    def windows(self, samples: Floats, starts: NDArray[np.int64]) -> Floats:
        return sliding_window_view(samples, self.size)[starts]

    def densities(self, windows: Floats) -> Floats:
        """The one-sided density of each row."""
        taper = hann(self.size)
        tapered = windows - np.einsum("ij->i", windows)[:, None] / self.size
        tapered *= (taper * np.sqrt(2 / (self.rate_hz * (taper**2).sum()))).astype(windows.dtype)
        parts = scipy.fft.rfft(tapered).view(windows.dtype)
        parts *= parts
        densities = parts[:, ::2] + parts[:, 1::2]
        # These bins have no mirror image to fold in.
        densities[:, [0] if self.size % 2 else [0, -1]] /= 2
        return densities


def welch_psd(samples: Floats, rate_hz: float, window_s: float = WINDOW_S) -> tuple[Floats, float]:
    """The mean density of all windows, and the width of a bin in Hz. All NaN when no whole window fits."""
    welch = Welch(rate_hz, window_s)
    if len(samples) < welch.size:
        return np.full(welch.n_bins, np.nan), welch.bin_hz
    starts = np.arange(welch.n_windows(len(samples))) * welch.step
    return welch.densities(welch.windows(samples, starts)).mean(axis=0), welch.bin_hz


def band_power(samples: Floats, rate_hz: float, low_hz: float, high_hz: float) -> float:
    """The power from `low_hz` to `high_hz`, both included. NaN for a band beyond half the rate."""
    if not 0 <= low_hz <= high_hz:
        raise ValueError(f"a band runs from low to high, not from {low_hz:g} to {high_hz:g} Hz")
    if high_hz > rate_hz / 2:
        return np.nan
    density, bin_hz = welch_psd(samples, rate_hz)
    band = density[bins_between(low_hz, high_hz, bin_hz)]
    return float(band.sum() * bin_hz) if len(band) else np.nan
