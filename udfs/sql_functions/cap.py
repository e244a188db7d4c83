from typing import Any

import numpy as np
import pyarrow as pa

from hypnodb.udfs.sql_functions._function import Floats, SqlFunction, each_list, numbers, struct_of

_SERIES = ("tab1", "tab2", "tab3", "taba")
_FEATURES = "scale INTEGER, energy_pct DOUBLE, entropy DOUBLE, own_scale_entropy DOUBLE"
_LINKAGE = "cross_magnitude DOUBLE, cross_phase_rad DOUBLE, phase_consistency DOUBLE, coherence DOUBLE"
_CROSS_WAVELET = f"STRUCT({_LINKAGE}, by_scale STRUCT(scale INTEGER, {_LINKAGE})[])"


def _known(fields: dict[str, float]) -> dict[str, float | None]:
    return {name: float(value) if np.isfinite(value) else None for name, value in fields.items()}


def _feature_rows(series: Floats, *settings: Any) -> list[dict[str, Any]]:
    from hypnodb.udfs.cap.series_dynamics import wavelet_features

    features = wavelet_features(series, *settings)
    return [
        {"scale": scale, **_known(dict(zip(features._fields, values, strict=True)))}
        for scale, values in enumerate(zip(*features, strict=True), 1)
    ]


def _linkage_row(first: Floats, second: Floats, **settings: Any) -> dict[str, Any]:
    from hypnodb.udfs.cap.cross_wavelet import CrossWaveletMethod, cross_wavelet

    overall, by_scale = cross_wavelet(first, second, CrossWaveletMethod(**settings))
    scales = [{"scale": scale, **_known(linkage._asdict())} for scale, linkage in by_scale.items()]
    return {**_known(overall._asdict()), "by_scale": scales}


def _poincare(series: pa.ChunkedArray, lag: pa.ChunkedArray) -> pa.Array:
    from hypnodb.udfs.cap.series_dynamics import poincare

    rows = zip(each_list(series), numbers(lag), strict=True)
    found = np.reshape(
        [(np.nan, np.nan) if np.isnan(by) else poincare(values, int(by)) for values, by in rows], (-1, 2)
    )
    return struct_of({"sd1": found[:, 0], "sd2": found[:, 1]})


def _wavelet_features(series: pa.ChunkedArray) -> pa.Array:
    return pa.array([_feature_rows(values) for values in each_list(series)])


def _cross_wavelet(first: pa.ChunkedArray, second: pa.ChunkedArray) -> pa.Array:
    return pa.array([_linkage_row(*pair) for pair in zip(each_list(first), each_list(second), strict=True)])


def night_transforms(runs: pa.StructArray, lag_s: int, wavelet: str, n_scales: int, cross: dict[str, Any]) -> Any:
    from hypnodb.udfs.cap.series_dynamics import poincare

    series = {name: np.repeat(numbers(runs.field(name)), runs.field("n_seconds").to_numpy()) for name in _SERIES}
    each_series = [
        {
            "series": name.upper(),
            **_known(dict(zip(("sd1", "sd2"), poincare(values, lag_s), strict=True))),
            "scales": _feature_rows(values, wavelet, n_scales),
        }
        for name, values in series.items()
    ]
    return {"each_series": each_series, "linkage": _linkage_row(series["tab3"], series["tab1"], **cross)}


def _cap_transforms(runs: pa.ChunkedArray, settings: pa.ChunkedArray) -> pa.Array:
    """It takes runs, so that one night's seconds are in memory at a time and not those of a whole batch."""
    nights = zip(runs, settings.to_pylist(), strict=True)
    return pa.array([night_transforms(night.values, **given) if night.is_valid else None for night, given in nights])


FUNCTIONS = [
    SqlFunction(
        "poincare",
        {"series": "DOUBLE[]", "lag": "INTEGER"},
        "STRUCT(sd1 DOUBLE, sd2 DOUBLE)",
        "The standard deviations of (x(t) ∓ x(t + lag)) / √2. NULL without two pairs, or with a NULL in the series.",
        _poincare,
    ),
    SqlFunction(
        "wavelet_features",
        {"series": "DOUBLE[]"},
        f"STRUCT({_FEATURES})[]",
        "Energy and entropy at 12 scales of db11, as in cap_wavelets. NULL values for a series that never changes.",
        _wavelet_features,
    ),
    SqlFunction(
        "cross_wavelet",
        {"first": "DOUBLE[]", "second": "DOUBLE[]"},
        _CROSS_WAVELET,
        "Cross-wavelet and coherence with cgau3, overall and by scale. The phase is positive if the first leads.",
        _cross_wavelet,
    ),
    SqlFunction(
        "cap_transforms",
        {
            "runs": "STRUCT(n_seconds INTEGER, tab1 TINYINT, tab2 TINYINT, tab3 TINYINT, taba TINYINT)[]",
            "settings": """STRUCT(lag_s BIGINT, wavelet VARCHAR, n_scales BIGINT, "cross" STRUCT(wavelet VARCHAR, """
            "first_scale BIGINT, last_scale BIGINT, smoothing_scales DOUBLE, smoothing_octaves DOUBLE))",
        },
        f"STRUCT(each_series STRUCT(series VARCHAR, sd1 DOUBLE, sd2 DOUBLE, scales STRUCT({_FEATURES})[])[], "
        f"linkage {_CROSS_WAVELET})",
        "poincare, wavelet_features and cross_wavelet of a night's rows in cap_series_runs, with other settings.",
        _cap_transforms,
    ),
]
