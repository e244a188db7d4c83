"""Made ECGs with known beats, and the comparison of found beats with known ones."""

import numpy as np

from tests.support.made import write

# Waves of a beat: time from its main peak in s, width in s, height in µV.
NORMAL = ((-0.17, 0.022, 120), (-0.03, 0.009, -100), (0, 0.01, 1000), (0.03, 0.01, -250), (0.27, 0.045, 300))
VENTRICULAR = ((0, 0.035, -1400), (0.08, 0.03, 300), (0.3, 0.07, 600))
BUNDLE_BRANCH_BLOCK = ((-0.2, 0.022, 120), (0, 0.02, 900), (0.055, 0.02, 750), (0.32, 0.06, -350))
PACED = ((-0.05, 0.003, 1500), (0, 0.028, -1200), (0.3, 0.07, 600))


def with_t_wave(height, width_s=0.045, at_s=0.27):
    return (*NORMAL[:-1], (at_s, width_s, height))


def beat_times(duration_s, mean_s=0.9, rhythms=((0.1, 0.03), (0.25, 0.03)), jitter_s=0.004, seed=0):
    """`rhythms` are the frequency in Hz and the amplitude in s of sines in the intervals."""
    random, times = np.random.default_rng(seed), [0.5]
    while times[-1] < duration_s - 0.5:
        swing = sum(amplitude * np.sin(2 * np.pi * hz * times[-1]) for hz, amplitude in rhythms)
        times.append(times[-1] + mean_s + swing + random.normal(0, jitter_s))
    return np.array(times[:-1])


def made_ecg(times, duration_s, rate_hz, waves=NORMAL, noise_uv=10.0, seed=0):
    n_samples = round(duration_s * rate_hz)
    places = np.rint(np.asarray(times)[:, None] * rate_hz).astype(int) + np.arange(
        -0.4 * rate_hz, 0.7 * rate_hz, dtype=int
    )
    from_peak = places / rate_hz - np.asarray(times)[:, None]
    heights = sum(height * np.exp(-0.5 * ((from_peak - at) / width) ** 2) for at, width, height in waves)
    is_inside = (places >= 0) & (places < n_samples)
    samples = np.bincount(places[is_inside], heights[is_inside], n_samples)
    return samples + np.random.default_rng(seed).normal(0, noise_uv, n_samples)


def write_beats(path, times):
    return write(path, "time_s\n" + "".join(f"{time:.6f}\n" for time in times))


def distances(times, others):
    """From each time to the nearest of the others."""
    padded = np.concatenate([[-np.inf], others, [np.inf]])
    after = np.searchsorted(padded, times)
    return np.minimum(times - padded[after - 1], padded[after] - times)


def errors(found, true, within_s=0.1):
    """The numbers of false and of missed beats. A true beat accounts for one found beat at most."""
    n_matched = min((distances(found, true) <= within_s).sum(), (distances(true, found) <= within_s).sum())
    return int(len(found) - n_matched), int(len(true) - n_matched)


def mitdb_record(path, lead=0):
    """The samples in mV, their rate, and the times of the reference beats."""
    import wfdb

    record, notes = wfdb.rdrecord(str(path)), wfdb.rdann(str(path), "atr")
    return (
        record.p_signal[:, lead],
        record.fs,
        notes.sample[np.isin(notes.symbol, list("NLRBAaJSVrFejnE/fQ?"))] / record.fs,
    )
