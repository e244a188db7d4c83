import numpy as np
import pyarrow as pa

from hypnodb.udfs.arrow import each_list, nullable, numbers
from hypnodb.udfs.registry import SqlFunction


def _band_power(
    samples: pa.ChunkedArray, rate_hz: pa.ChunkedArray, low_hz: pa.ChunkedArray, high_hz: pa.ChunkedArray
) -> pa.Array:
    from hypnodb.udfs.spectra import band_power

    rows = zip(each_list(samples), numbers(rate_hz), numbers(low_hz), numbers(high_hz), strict=True)
    return nullable([np.nan if np.isnan(rest).any() else band_power(values, *rest) for values, *rest in rows])


FUNCTIONS = [
    SqlFunction(
        "band_power",
        {"samples": "DOUBLE[]", "rate_hz": "DOUBLE", "low_hz": "DOUBLE", "high_hz": "DOUBLE"},
        "DOUBLE",
        "Welch power in a band, edges included. NULL beyond half the rate, or with under 4 s of samples.",
        _band_power,
    )
]
