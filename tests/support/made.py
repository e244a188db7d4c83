"""Small files with known contents."""

import datetime as dt

import edfio
import numpy as np

ORDINARY_NIGHT = "N1*4 N2*50 N3*60 N2*30 R*24 W*3 N1*2 N2*80 N3*30 N2*30 R*40 W*6 N2*120 R*50 W*2 N2*100 R*60 W*9"
START = dt.datetime(2024, 3, 4, 23, 0, 0)


def stages(text):
    """ "W*2 N1" is W, W, N1."""
    return [stage for word in text.split() for stage in [word.partition("*")[0]] * int(word.partition("*")[2] or 1)]


def write(path, text, encoding="utf-8"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode(encoding))
    return path


def write_stages(path, labels):
    return write(path, "\n".join(stages(labels) if isinstance(labels, str) else labels) + "\n")


def noise(duration_s, rate_hz, size=20.0, seed=0):
    return np.random.default_rng(seed).normal(0, size, round(duration_s * rate_hz))


def sine(duration_s, rate_hz, frequency_hz, amplitude):
    return amplitude * np.sin(2 * np.pi * frequency_hz * np.arange(round(duration_s * rate_hz)) / rate_hz)


def signal(label, samples, rate_hz, unit="uV", limit=None):
    """Without `limit`, the range is wide enough that nothing looks clipped."""
    limit = limit or float(f"{max(np.abs(samples).max(), 1e-6) * 2:.1g}")
    clipped = np.clip(np.asarray(samples, float), -limit, limit)
    return edfio.EdfSignal(clipped, rate_hz, label=label, physical_dimension=unit, physical_range=(-limit, limit))


def write_edf(path, signals=(), annotations=None, start=START, record_s=None, patient=None):
    """`annotations` are (onset, duration, text)."""
    path.parent.mkdir(parents=True, exist_ok=True)
    edfio.Edf(
        list(signals),
        patient=patient,
        recording=edfio.Recording(startdate=start.date()) if start else None,
        starttime=start.time() if start else None,
        data_record_duration=record_s,
        annotations=None if annotations is None else [edfio.EdfAnnotation(*one) for one in annotations],
    ).write(path)
    return path


def write_edf_with_gap(path, signals, gap_at_s, gap_s, **options):
    """EDF+D with 1 s records: those from `gap_at_s` on start `gap_s` later."""
    # The long annotation leaves room in every record for a longer onset.
    content = bytearray(
        write_edf(path, signals, [(0, None, "room for longer onsets")], record_s=1, **options).read_bytes()
    )
    n_signals, n_records = int(content[252:256]), int(content[236:244])
    record_bytes = (len(content) - 256 * (n_signals + 1)) // n_records
    size = 2 * int(content[256 + 216 * n_signals + 8 * (n_signals - 1) :][:8])
    for record in range(gap_at_s, n_records):
        end = 256 * (n_signals + 1) + (record + 1) * record_bytes
        content[end - size : end] = f"+{record + gap_s}\x14\x14".encode().ljust(size, b"\x00")
    content[192:197] = b"EDF+D"
    path.write_bytes(content)
    return path
