from collections.abc import Mapping

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike

from hypnodb.udfs.sql_functions._function import SqlFunction, each_list, nullable

_MEASURES = (
    "coverage_pct DOUBLE, heart_rate_bpm DOUBLE, sdnn_ms DOUBLE, rmssd_ms DOUBLE, vlf_ms2 DOUBLE, lf_ms2 DOUBLE, "
    "hf_ms2 DOUBLE, total_ms2 DOUBLE, lf_nu_pct DOUBLE, hf_nu_pct DOUBLE, lf_hf_ratio DOUBLE, hf_peak_hz DOUBLE, "
    "breathing_hz DOUBLE, ar_order INTEGER"
)
_METHOD = (
    "STRUCT(window_s DOUBLE, least_coverage_pct DOUBLE, resampling_hz DOUBLE, ar_orders INTEGER[], "
    "vlf_hz DOUBLE[], lf_hz DOUBLE[], hf_hz DOUBLE[], total_hz DOUBLE[])"
)


def _struct(measures: Mapping[str, ArrayLike], **lists: pa.Array) -> pa.StructArray:
    fields = {name: nullable(values) for name, values in measures.items()} | lists
    fields["ar_order"] = fields["ar_order"].cast(pa.int32())
    return pa.StructArray.from_arrays(list(fields.values()), names=list(fields))


def _hrv_spectrum(beat_times_s: pa.ChunkedArray) -> pa.Array:
    from hypnodb.udfs.heart.autoregression import frequencies_hz
    from hypnodb.udfs.heart.hrv import MEASURES, HrvMethod, hrv_spectrum

    results = [hrv_spectrum(times_s) for times_s in each_list(beat_times_s)]
    hz, numbers = frequencies_hz(HrvMethod().resampling_hz), pa.list_(pa.float64())
    return _struct(
        {name: [measures[name] for measures, _ in results] for name in MEASURES},
        frequency_hz=pa.array([None if density is None else hz for _, density in results], numbers),
        density_ms2_per_hz=pa.array([density for _, density in results], numbers),
    )


def _hrv_spectrum_by_window(
    beat_times_s: pa.ChunkedArray, rr_s: pa.ChunkedArray, starts_s: pa.ChunkedArray, method: pa.ChunkedArray
) -> pa.Array:
    from hypnodb.udfs.heart.hrv import MEASURES, HrvMethod, hrv_by_window

    results = []
    rows = zip(each_list(beat_times_s), each_list(rr_s), each_list(starts_s), method.to_pylist(), strict=True)
    for times, intervals, starts, settings in rows:
        if len(times) != len(intervals) or not (np.diff(times) > 0).all():
            raise ValueError("beat_times_s must rise, and rr_s must hold an interval or NULL for each of them")
        given = {name: value for name, value in (settings or {}).items() if value is not None}
        results.append(hrv_by_window(times, intervals, starts, HrvMethod(**given)))
    offsets = np.cumsum([0, *(len(result["coverage_pct"]) for result in results)])
    windows = _struct({name: np.concatenate([[], *(result[name] for result in results)]) for name in MEASURES})
    return pa.ListArray.from_arrays(pa.array(offsets, pa.int32()), windows)


FUNCTIONS = [
    SqlFunction(
        "hrv_spectrum",
        {"beat_times_s": "DOUBLE[]"},
        f"STRUCT({_MEASURES}, frequency_hz DOUBLE[], density_ms2_per_hz DOUBLE[])",
        "The measures of epoch_hrv and the autoregressive spectrum of one window that spans all the beats, with the "
        "default settings. The fields are NULL with under 30 s of beats, or under 80 % of the time in kept intervals.",
        _hrv_spectrum,
    ),
    SqlFunction(
        "hrv_spectrum_by_window",
        {"beat_times_s": "DOUBLE[]", "rr_s": "DOUBLE[]", "starts_s": "DOUBLE[]", "method": _METHOD},
        f"STRUCT({_MEASURES})[]",
        "The measures of hrv_spectrum for many windows, solved as one batch. rr_s holds the interval that ends at "
        "each beat, or NULL where it is dropped. A NULL method, or field of it, takes the default.",
        _hrv_spectrum_by_window,
    ),
]
