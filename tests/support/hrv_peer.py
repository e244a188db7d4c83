"""The spectrum of one window at 4 Hz, by the `spectrum` package."""

import numpy as np


def peer_density(series, orders=range(5, 16)):
    """The order with the least AIC, and its one-sided density without the bins at 0 and 2 Hz."""
    from spectrum import AIC, arma2psd, modcovar

    fits = {}
    for order in orders:
        coefficients, squared_error = modcovar(series, order)
        fits[order] = coefficients, squared_error / (2 * (len(series) - order))
    order = min(fits, key=lambda order: AIC(len(series), fits[order][1], order))
    return order, 2 * arma2psd(A=fits[order][0], rho=fits[order][1], T=4, NFFT=4096)[1:2048]


def peer_measures(series):
    order, density = peer_density(series)
    hz = np.arange(1, 2048) / 1024
    is_hf = (hz >= 0.15) & (hz < 0.4)
    lf, hf, above_vlf = (density[band].sum() / 1024 for band in ((hz >= 0.04) & (hz < 0.15), is_hf, hz >= 0.04))
    return {
        "ar_order": order,
        "lf_ms2": lf,
        "hf_ms2": hf,
        "lf_nu_pct": 100 * lf / above_vlf,
        "hf_nu_pct": 100 * hf / above_vlf,
        "lf_hf_ratio": lf / hf,
        "hf_peak_hz": hz[is_hf][density[is_hf].argmax()],
    }
