"""The Poincaré, wavelet and cross-wavelet values of a night's CAP series."""

from collections.abc import Iterator

import pyarrow as pa

from hypnodb.ingest.lake_tables import INTEGER, NUMBER, TEXT, LakeTable, Output
from hypnodb.ingest.measures.declaration import Measure
from hypnodb.ingest.measures.running.night_signals import NightInputs
from hypnodb.udfs.sql_functions.cap import night_transforms

_SCALE = pa.struct({"scale": INTEGER, **dict.fromkeys(("energy_pct", "entropy", "own_scale_entropy"), NUMBER)})
_LINKAGE = dict.fromkeys(("cross_magnitude", "cross_phase_rad", "phase_consistency", "coherence"), NUMBER)
CAP_TRANSFORMS = LakeTable(
    "cap_transforms",
    {
        "each_series": pa.list_(pa.struct({"series": TEXT, "sd1": NUMBER, "sd2": NUMBER, "scales": pa.list_(_SCALE)})),
        "linkage": pa.struct({**_LINKAGE, "by_scale": pa.list_(pa.struct({"scale": INTEGER, **_LINKAGE}))}),
    },
    is_per_night=True,
)


_CROSS_SETTINGS = ("cap_cross_wavelet", "cap_cross_scales", "cap_smoothing_scales", "cap_smoothing_octaves")
_SERIES_SETTINGS = ("cap_poincare_lag_s", "cap_wavelet", "cap_wavelet_scales")


def _transforms(night: NightInputs) -> Iterator[Output]:
    methods, runs = night.methods, night.rows["runs"].to_struct_array().combine_chunks()
    cross = {
        "wavelet": methods["cap_cross_wavelet"],
        "first_scale": methods["cap_cross_scales"][0],
        "last_scale": methods["cap_cross_scales"][1],
        "smoothing_scales": methods["cap_smoothing_scales"],
        "smoothing_octaves": methods["cap_smoothing_octaves"],
    }
    lag_s, wavelet, n_scales = (methods[name] for name in _SERIES_SETTINGS)
    yield CAP_TRANSFORMS, [night_transforms(runs, lag_s, wavelet, n_scales, cross)]


CAP = Measure(
    "cap",
    _transforms,
    gives=(CAP_TRANSFORMS,),
    uses_rows={"runs": "select night_id, first_second, n_seconds, tab1, tab2, tab3, taba from cap_series_runs"},
    uses_methods=(*_SERIES_SETTINGS, *_CROSS_SETTINGS),
    uses_packages=("PyWavelets",),
)
