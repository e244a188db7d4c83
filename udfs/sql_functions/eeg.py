"""Spectra, spindles and arousals as SQL functions."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from hypnodb.udfs.sql_functions._function import Floats, SqlFunction, each_list, nullable, numbers

FLAT_UV = 1.0
_LEAST_RATE_HZ = 60
_SPINDLE_FIELDS = ("onset_s", "duration_s", "amplitude_uv", "frequency_hz")
_AROUSAL_FIELDS = ("onset_s", "duration_s")

Detector = Callable[[Floats, float, np.ndarray], tuple[Sequence[Any], np.ndarray]]


def _band_power(
    samples: pa.ChunkedArray, rate_hz: pa.ChunkedArray, low_hz: pa.ChunkedArray, high_hz: pa.ChunkedArray
) -> pa.Array:
    from hypnodb.udfs.eeg.spectra import band_power

    rows = zip(each_list(samples), numbers(rate_hz), numbers(low_hz), numbers(high_hz), strict=True)
    return nullable([np.nan if np.isnan(rest).any() else band_power(values, *rest) for values, *rest in rows])


def _welch_psd(samples: pa.ChunkedArray, rate_hz: pa.ChunkedArray) -> pa.Array:
    from hypnodb.udfs.eeg.spectra import welch_psd

    def spectrum(values: np.ndarray, rate: float) -> dict[str, np.ndarray] | None:
        if np.isnan(rate):
            return None
        density, bin_hz = welch_psd(values, rate)
        is_known = np.isfinite(density).all()
        return {"frequency_hz": np.arange(len(density)) * bin_hz, "density": density} if is_known else None

    kind = pa.struct(dict.fromkeys(("frequency_hz", "density"), pa.list_(pa.float64())))
    return pa.array(list(map(spectrum, each_list(samples), numbers(rate_hz))), kind)


SPECTRA = [
    SqlFunction(
        "band_power",
        {"samples": "DOUBLE[]", "rate_hz": "DOUBLE", "low_hz": "DOUBLE", "high_hz": "DOUBLE"},
        "DOUBLE",
        "Welch power in a band, edges included. NULL beyond half the rate, or with under 4 s of samples.",
        _band_power,
    ),
    SqlFunction(
        "welch_psd",
        {"samples": "DOUBLE[]", "rate_hz": "DOUBLE"},
        "STRUCT(frequency_hz DOUBLE[], density DOUBLE[])",
        "Welch's density from Hann windows of 4 s, with no artifact rejection. NULL with under 4 s of samples.",
        _welch_psd,
    ),
]


def _spindles(samples: Floats, rate_hz: float, everywhere: np.ndarray) -> tuple[Sequence[Any], np.ndarray]:
    from hypnodb.udfs.eeg.spindles import SpindleRule, detect_spindles

    return detect_spindles(samples, rate_hz, everywhere, SpindleRule(), FLAT_UV)


def _arousals(samples: Floats, rate_hz: float, everywhere: np.ndarray) -> tuple[Sequence[Any], np.ndarray]:
    from hypnodb.udfs.eeg.arousals import ArousalRule, SleepContext, detect_arousals

    nrem = SleepContext(everywhere, ~everywhere, np.full(len(everywhere), np.nan))
    return detect_arousals(samples, rate_hz, nrem, ArousalRule(), FLAT_UV)


def _sql_function(name: str, detect: Detector, fields: tuple[str, ...], description: str) -> SqlFunction:
    def events(samples: Floats, rate_hz: float) -> Sequence[Any] | None:
        from hypnodb.udfs.eeg.band_frames import n_ticks

        if not _LEAST_RATE_HZ <= rate_hz < np.inf:
            return None
        found, is_searched = detect(samples, rate_hz, np.ones(n_ticks(len(samples), rate_hz), bool))
        return found if is_searched.any() else None

    def call(samples: pa.ChunkedArray, rate_hz: pa.ChunkedArray) -> pa.Array:
        kind = pa.list_(pa.struct(dict.fromkeys(fields, pa.float64())))
        return pa.array(list(map(events, each_list(samples), numbers(rate_hz))), kind)

    returns = f"STRUCT({', '.join(f'{field} DOUBLE' for field in fields)})[]"
    description += f" Onsets count from the first sample. NULL for flat signal or a rate below {_LEAST_RATE_HZ} Hz."
    return SqlFunction(name, {"samples": "DOUBLE[]", "rate_hz": "DOUBLE"}, returns, description, call)


EVENTS = [
    _sql_function(
        "detect_spindles", _spindles, _SPINDLE_FIELDS, "The spindles in µV of EEG, by A7 with its default settings."
    ),
    _sql_function("detect_arousals", _arousals, _AROUSAL_FIELDS, "The arousals in µV of EEG, taken as NREM sleep."),
]
