"""From recordings with planted contents to the EEG marts."""

from dataclasses import asdict
from pathlib import Path
from unittest import mock

import edfio
import numpy as np
import pytest

from hypnodb.core.settings.method_settings import complete_methods
from hypnodb.data.demo.design import design_study
from hypnodb.data.demo.parts.eeg import planted_arousals
from hypnodb.ingest.measures.running import night_signals, night_work
from hypnodb.udfs.eeg.arousals import ArousalRule
from hypnodb.udfs.eeg.spindles import SpindleRule
from hypnodb.udfs.sql_functions.eeg import FLAT_UV
from tests.support.eeg import add_arousal, add_burst, add_spindle, background, part, share_overlapped
from tests.support.made import noise, signal, sine, stages, write, write_edf, write_edf_with_gap, write_stages
from tests.support.running import build_models, not_finite, raw_tables, rows, value

BANDS = {"delta": (0.5, 3.5), "theta": (4, 8), "alpha": (8.5, 12), "sigma": (12.5, 16), "beta": (16.5, 30)}
SINES = {"delta": (2, 40), "theta": (6, 20), "alpha": (10, 12), "sigma": (14, 8), "beta": (22, 4), "gamma": (40, 2)}
RATES_HZ = (100, 128, 200, 250, 256, 500)
DECAY_STAGES = "W*10 N1*2 N2*40 R*12 N2*36 R*12 N3*40 R*4 N2*4 R*8 W*2"
EVENT_STAGES = "W*2 N2*32 N3*4 R*10 N2*32 W*2"
SLOW_S, FAST_S = np.arange(75, 1000, 60), np.arange(1455, 2390, 30)


def write_night(study, name, scoring, signals, annotations=None):
    write_edf(study / f"{name}.edf", signals, annotations)
    if scoring:
        write_stages(study / f"{name}.txt", scoring)


def write_sines(study):
    def sines(rate_hz):
        return sum(sine(90, rate_hz, *wave) for wave in SINES.values())

    for name, unit, factor in (("micro", "uV", 1), ("milli", "mV", 1000)):
        write_night(study, name, None, [signal(f"EEG {hz}", sines(hz) / factor, hz, unit) for hz in RATES_HZ])
    write_night(
        study, "fitted", None, [edfio.EdfSignal(sine(90, 500, 1, 30), 500, label="Cz", physical_dimension="uV")]
    )


def write_artifacts(study):
    samples = background(1200, 128, size_uv=12)
    add_burst(samples, 128, 900, 150, 1.25, 160, fade=0.02)
    part(samples, 128, 70.5, 3)[:] = 0
    part(samples, 128, 130.5, 1)[:] += sine(1, 128, 2, 3000)
    add_burst(samples, 128, 190.2, 1.6, 1.5, 600, fade=0.5)
    part(samples, 128, 250.5, 1)[:] += noise(1, 128, size=40)
    for onset_s, duration_s in ((300, 30), (360, 16), (420, 18)):
        part(samples, 128, onset_s, duration_s)[:] = 0
    write_night(study, "artifacts", "N2*30 N3*5 N2*5", [signal("C3-M2", samples, 128, limit=1000)])

    # Wake with its muscle tone fills most of this recording.
    samples = background(7200, 100)
    part(samples, 100, 0, 4500)[:] += noise(4500, 100, size=12)
    part(samples, 100, 6310.5, 1)[:] += noise(1, 100, size=30)
    write_night(study, "daylong", None, [signal("C3-M2", samples, 100)])


def write_decay(study):
    since_onset_min = np.repeat(np.arange(len(stages(DECAY_STAGES))) - 10, 3000) / 2
    duration_s = len(since_onset_min) / 100
    samples = np.sqrt(2 * 1000 * np.exp(-0.01 * since_onset_min)) * sine(duration_s, 100, 2, 1)
    events = [(615, 15, "Obstructive apnea"), (745, 10, "Arousal"), (900, None, "Movement"), (1000, 20, "Snore")]
    write_night(study, "decay", DECAY_STAGES, [signal("C3-M2", samples + noise(duration_s, 100, 1), 100)], events)


def write_events(study):
    samples, chin = background(2460, 200, size_uv=12), noise(2460, 200, size=3)
    for onsets_s, frequency_hz in ((SLOW_S, 12), (FAST_S, 14), ([30, 1050, 1250], 13.5)):
        for onset_s in onsets_s:
            add_spindle(samples, 200, onset_s, frequency_hz)
    for onset_s in (400, 1200, 1300, 1600):
        add_arousal(samples, 200, onset_s)
    part(chin, 200, 1201, 3)[:] *= 3
    eeg, emg = signal("C3-M2", samples, 200), signal("EMG chin", chin, 200)
    write_night(study, "planted", EVENT_STAGES, [eeg, emg])
    scored = [(10, 5, "Arousal"), (100, 5, "Arousal"), (100, 7, "Arousal"), (1150, 4, "Arousal"), (9000, 4, "Arousal")]
    write_night(study, "marked", EVENT_STAGES, [eeg, emg], scored)
    write_night(study, "no_chin", EVENT_STAGES, [eeg])
    write_night(study, "unscored", None, [eeg])
    write_night(study, "no_unit", EVENT_STAGES, [signal("C3-M2", samples, 200, unit="")])
    write_night(study, "slow_rate", EVENT_STAGES, [signal("C3-M2", samples[::4], 50)])
    write_night(study, "dead", EVENT_STAGES, [signal("C3-M2", 0 * samples, 200, limit=100)])
    part(samples, 200, 1440, 1020)[:] = 0
    write_night(study, "half_dead", EVENT_STAGES, [signal("C3-M2", samples, 200)])


def write_quality(study):
    central, other = background(120, 256), background(120, 256, seed=1) + noise(120, 256, size=2)
    mastoid = noise(120, 256, size=5, seed=2)
    part(mastoid, 256, 40.5, 1)[:] = sine(1, 256, 3, 90)
    signals = [
        signal("C3", central, 256),
        signal("M2", mastoid, 256, limit=40),
        signal("F3", -central, 256),
        signal("O1", other + sine(120, 256, 60, 10), 256),
        signal("ECG", np.concatenate([sine(60, 128, 1, 400), np.zeros(60 * 128)]), 128),
    ]
    write_night(study, "quality", None, signals)
    write_edf_with_gap(study / "gap.edf", [signal("C3-M2", background(200, 100), 100)], gap_at_s=71, gap_s=6)
    write_stages(study / "gap.txt", "N2*7")


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("eeg")
    for write_some in (write_sines, write_artifacts, write_decay, write_events, write_quality):
        write_some(folder / "s")
    samples = background(200, 100, size_uv=12)
    add_spindle(samples, 100, 50)
    write_night(folder / "set", "short", "N2*10", [signal(name, samples, 100) for name in ("C3-M2", "F3-M2", "O1-M2")])
    write(
        folder / "set/study.toml",
        "[scoring]\nepoch_s = 20\n[methods]\nspectrum_window_s = 2\ndelta_band_hz = [1, 4]\n"
        'spindle_channels = ["EEG F3-A2", "occipital_eeg"]\n',
    )
    marts = ("microstructure", "delta_decline", "stage_spectra", "epoch_psd", "signal_epochs")
    return build_models([folder / "s", folder / "set"], folder / "warehouse", *marts)


def of(made, table, night, condition="true"):
    return rows(made, f"from {table} where night_id like '%/' || ? and {condition} order by all", night)


def column(found, name):
    return [row[name] for row in found]


@pytest.mark.parametrize("night", ["micro", "milli"])
@pytest.mark.parametrize("rate_hz", RATES_HZ)
def test_a_sine_gives_half_its_squared_amplitude(made, night, rate_hz):
    found = of(made, "epoch_spectra", night, f"channel like '%{rate_hz}'")
    assert [(row["n_clean_windows"], row["stage"], row["is_clean_nrem"]) for row in found] == [(14, None, False)] * 3
    for band, (_, amplitude) in SINES.items():
        expected = None if band == "gamma" and rate_hz < 120 else pytest.approx(amplitude**2 / 2, rel=2e-3)
        assert column(found, f"{band}_uv2") == [expected] * 3
    assert found[0]["delta_beta_ratio"] == pytest.approx(100, rel=2e-3)


def test_a_range_fitted_to_the_samples_is_not_clipping(made):
    assert column(of(made, "epoch_spectra", "fitted"), "delta_uv2") == pytest.approx([450] * 3, rel=1e-3)


def test_the_signal_pass_equals_the_sql_functions(made):
    clean = "signal_epochs join epoch_spectra using (night_id, channel, epoch) where n_clean_windows = 14"
    for band, (low_hz, high_hz) in BANDS.items():
        error = f"abs({band}_uv2 - band_power(samples, rate_hz, {low_hz}, {high_hz})) / ({band}_uv2 + 1)"
        assert value(made, f"select max({error}) from {clean} and night_id in ('s/artifacts', 's/quality')") < 1e-4
    (row,) = rows(
        made,
        "select density_uv2_per_hz as stored, welch_psd(samples, rate_hz).density as computed from epoch_psd "
        "join signal_epochs using (night_id, channel, epoch) where night_id = 's/artifacts' and epoch = 1",
    )
    assert row["stored"] == pytest.approx(row["computed"], rel=1e-3, abs=1e-6)

    whole = "(select flatten(list(samples order by epoch)) from signal_epochs where night_id = 's/no_chin')"
    for table, names in (("spindles", ("onset_s", "amplitude_uv", "frequency_hz")), ("arousals", ("onset_s",))):
        computed = [one for one in value(made, f"select detect_{table}({whole}, 200)") if 60 < one["onset_s"] < 1140]
        for name in (*names, "duration_s"):
            stored = column(of(made, table, "no_chin", "onset_s < 1140"), name)
            assert stored
            assert column(computed, name) == pytest.approx(stored, rel=1e-3)
    assert value(made, "select detect_spindles([0 for _ in range(3000)], 100)") is None


def test_the_sql_functions_use_the_default_settings():
    methods = complete_methods()
    for prefix, rule in (("spindle", SpindleRule()), ("arousal", ArousalRule())):
        for name, default in asdict(rule).items():
            assert np.array_equal(methods[f"{prefix}_{name}"], default), name
    assert methods["artifact_flat_uv"] == FLAT_UV


def test_planted_artifacts_are_rejected_and_slow_waves_kept(made):
    found = of(made, "epoch_spectra", "artifacts")
    unclean = {row["epoch"]: row["n_clean_windows"] for row in found if row["n_clean_windows"] < 14}
    assert unclean == {2: 11, 4: 12, 6: 12, 8: 12, 10: 0, 12: 6, 14: 5}
    assert {row["epoch"]: row["no_spectrum_reason"] for row in found if row["delta_uv2"] is None} == {
        10: "flat",
        14: "flat",
    }
    for band in ("delta_uv2", "beta_uv2"):
        assert [found[epoch][band] for epoch in (2, 4, 6, 8, 12)] == pytest.approx([found[1][band]] * 5, rel=0.5)
    assert found[32]["delta_uv2"] == pytest.approx(160**2 / 2, rel=0.05)
    (quality,) = of(made, "signal_quality", "artifacts")
    counts = [quality[f"{fault}_pct"] * 560 / 100 for fault in ("flat", "clipped", "high_amplitude", "clean")]
    assert counts == pytest.approx([34, 2, 2, 520])


def test_muscle_in_sleep_is_found_when_most_of_the_recording_is_wake(made):
    assert column(of(made, "epoch_spectra", "daylong", "n_clean_windows < 14"), "epoch") == [210]


def test_no_window_spans_a_gap(made):
    found = of(made, "epoch_spectra", "gap")
    assert column(found, "n_clean_windows") == [14, 14, 4 + 5, 14, 14, 14, 12]
    assert column(found, "is_clean_nrem") == [False, True, False, True, True, True, False]
    assert of(made, "spindle_summary", "gap", "period = 'night'")[0]["searched_n2_min"] == pytest.approx(200 / 60)


def test_clean_nrem_leaves_out_stage_changes_and_events(made):
    unclean = of(made, "epoch_spectra", "decay", "epoch between 9 and 52 and not is_clean_nrem")
    assert column(unclean, "epoch") == [9, 10, 11, 12, 20, 24, 25, 30, 51, 52]
    assert column(of(made, "epoch_spectra", "planted", "epoch between 3 and 30 and not is_clean_nrem"), "epoch") == [13]


def test_a_planted_decay_comes_back_by_all_four_methods(made):
    episodes = [np.setdiff1d(range(13, 51), [20, 24, 25, 30]), np.arange(65, 99), np.arange(113, 151)]
    times = [(epochs - 10) / 2 for epochs in (*episodes, np.arange(157, 159))]
    powers = [1000 * np.exp(-0.01 * time) for time in times]
    middles = [time.mean() for time in times[:3]]
    points = {
        "all_epochs": (np.concatenate(times), np.concatenate(powers)),
        "mean": (middles, [power.mean() for power in powers[:3]]),
        "total": (middles, [power.sum() for power in powers[:3]]),
        "peak": ([time[0] for time in times[:3]], [power[0] for power in powers[:3]]),
    }
    found = of(made, "delta_decline", "decay")
    assert sorted(column(found, "method")) == sorted(points)
    for row in found:
        x, y = points[row["method"]]
        assert (row["n_points"], row["is_included"], row["no_fit_reason"]) == (len(x), True, None)
        assert [row["slope_uv2_per_min"], row["initial_uv2"]] == pytest.approx(np.polyfit(x, y, 1), rel=0.01)
        assert row["delta_sleep_ratio"] == pytest.approx(powers[0].mean() / powers[1].mean(), rel=1e-3)
        assert row["clean_nrem_pct"] == pytest.approx(100 * 108 / 158)
        if row["method"] != "total":
            assert [row["exp_initial_uv2"], row["decay_per_min"]] == pytest.approx([1000, 0.01], rel=0.01)


def test_a_fit_needs_three_points(made):
    (row,) = of(made, "delta_decline", "planted", "method = 'mean'")
    assert (row["n_points"], row["slope_uv2_per_min"], row["no_fit_reason"]) == (2, None, "fewer than 3 points")
    assert of(made, "delta_decline", "unscored") == []


def test_stage_means_are_by_period_and_shares_add_up(made):
    found = {(row["period"], row["stage"]): row for row in of(made, "stage_spectra", "decay")}
    assert {stage: row["n_epochs"] for (period, stage), row in found.items() if period == "first_cycle"} == {
        "N1": 2,
        "N2": 40,
        "R": 12,
    }
    deep = found["night", "N3"]
    assert deep["delta_uv2"] == pytest.approx(np.mean(1000 * np.exp(-0.005 * np.arange(102, 142))), rel=1e-3)
    assert sum(deep[f"{band}_pct"] for band in BANDS) == pytest.approx(100)
    assert (deep["delta_pct"], deep["gamma_pct"]) == (pytest.approx(100, abs=0.2), None)


def test_spindles_are_found_in_n2_and_n3_and_counted_in_n2(made):
    found = of(made, "spindles", "planted")
    assert column(found, "onset_s") == pytest.approx([*SLOW_S, 1050, *FAST_S], abs=0.4)
    assert column(found, "stage") == ["N2"] * 16 + ["N3"] + ["N2"] * 32
    densities = [
        (row["slow_spindles_per_min"], row["fast_spindles_per_min"]) for row in of(made, "microstructure", "planted")
    ]
    assert densities == [(1, 0), (0.5, 1)]
    assert of(made, "microstructure", "half_dead", "period = 'night'")[0]["spindles_per_min"] == 1


def test_arousals_are_detected_and_rem_needs_the_chin(made):
    found = of(made, "arousals", "planted")
    assert column(found, "onset_s") == pytest.approx([400, 1200, 1600], abs=0.5)
    assert [(row["stage"], row["source"]) for row in found] == [(stage, "detected") for stage in ("N2", "R", "N2")]
    (with_chin,), (without,) = (
        of(made, "microstructure", night, "period = 'night'") for night in ("planted", "no_chin")
    )
    assert (with_chin["nrem_arousals_per_h"], with_chin["rem_arousals_per_h"]) == pytest.approx((2 * 120 / 68, 12))
    assert (without["nrem_arousals_per_h"], without["rem_arousals_per_h"]) == (pytest.approx(2 * 120 / 68), None)
    assert "chin EMG" in without["no_arousals_reason"]


def test_no_value_is_nan_or_infinite(made):
    assert not_finite(made) == []


def test_scored_arousals_replace_detected_ones(made):
    found = [(row["onset_s"], row["duration_s"], row["stage"], row["source"]) for row in of(made, "arousals", "marked")]
    assert found == [
        (10, 5, "W", "scored"),
        (100, 7, "N2", "scored"),
        (1150, 4, "R", "scored"),
        (9000, 4, None, "scored"),
    ]
    indices = [(row["nrem_arousals_per_h"], row["rem_arousals_per_h"]) for row in of(made, "microstructure", "marked")]
    assert indices == [pytest.approx((120 / 36, 12)), pytest.approx((120 / 68, 12))]


@pytest.mark.parametrize(
    ("night", "reason"), [("unscored", "no scoring"), ("no_unit", "unit"), ("slow_rate", "rate"), ("dead", "flat")]
)
def test_what_cannot_be_analysed_is_null_with_a_reason(made, night, reason):
    found = of(made, "microstructure", night)
    assert len(found) == 2
    for row in found:
        assert {row[name] for name in row if "_per_" in name} == {None}
        assert reason in row["no_spindles_reason"]
        assert reason in row["no_arousals_reason"]


def test_a_channel_without_a_unit_has_no_powers(made):
    found = {(row["delta_uv2"], row["no_spectrum_reason"]) for row in of(made, "epoch_spectra", "no_unit")}
    assert found == {(None, "its unit is blank")}
    assert set(column(of(made, "delta_decline", "no_unit"), "no_fit_reason")) == {"its unit is blank"}


def test_signal_quality(made):
    found = {row["channel"]: row for row in of(made, "signal_quality", "quality")}
    assert [found["O1"][name] for name in ("mains_hz", "mains_uv2", "mains_pct")] == pytest.approx(
        [60, 50, 100], rel=0.01
    )
    assert found["C3-M2"]["mains_pct"] == 0
    assert found["C3"]["typical_rms_uv"] == pytest.approx(18, rel=0.1)
    assert (found["C3"]["most_alike_channel"], found["C3"]["most_alike_correlation"]) == ("F3", pytest.approx(-1))
    assert abs(found["O1"]["most_alike_correlation"]) < 0.2
    assert (found["ECG"]["flat_pct"], found["ECG"]["muscle_pct"]) == (50, None)
    assert (found["C3"]["clipped_pct"], found["C3-M2"]["clipped_pct"]) == (0, pytest.approx(100 * 2 / 56))


def test_settings_reach_the_measures(made):
    (row,) = of(made, "epoch_spectra", "short", "channel = 'C3-M2' and epoch = 1")
    (spectrum,) = of(made, "epoch_psd", "short", "channel = 'C3-M2' and epoch = 1")
    assert (row["onset_s"], row["n_clean_windows"], spectrum["bin_hz"]) == (20, 19, 0.5)
    assert row["delta_uv2"] == pytest.approx(sum(spectrum["density_uv2_per_hz"][2:9]) * 0.5)
    assert column(of(made, "spindles", "short"), "channel") == ["F3-M2", "O1-M2"]


def test_changing_a_band_reads_no_recording(tmp_path):
    write_night(tmp_path / "s", "one", "N2*3", [signal("C3-M2", background(90, 100), 100)])
    raw_tables([tmp_path / "s"], tmp_path / "warehouse")
    write(tmp_path / "s/study.toml", "[methods]\ndelta_band_hz = [1, 4]\nslow_spindle_below_hz = 12\n")
    with mock.patch.object(night_work, "_run_night") as run_night:
        connection = raw_tables([tmp_path / "s"], tmp_path / "warehouse")
    run_night.assert_not_called()
    assert value(connection, "select count(*) from raw.epoch_densities") == 3


def test_nothing_depends_on_the_block_size(made, tmp_path, monkeypatch):
    write_artifacts(tmp_path / "s")
    monkeypatch.setattr(night_signals, "BLOCK_SAMPLES", 7777)
    in_small_blocks = raw_tables([tmp_path / "s"], tmp_path / "warehouse")
    for table in ("epoch_densities", "epoch_quality", "detected_spindles", "detected_arousals", "searched_epochs"):
        assert of(in_small_blocks, f"raw.{table}", "artifacts") == of(made, f"raw.{table}", "artifacts")


def test_the_real_night_equals_scipys_welch(real, real_data):
    expected = Path(real_data).parent / "expected/epoch_spectra.csv"
    errors = ", ".join(f"abs(ours.{band}_uv2 / theirs.{band}_uv2 - 1)" for band in BANDS)
    (found,) = rows(
        real,
        f"select count(*) as n, max(greatest({errors})) as error from read_csv(?) as theirs "
        "join epoch_spectra as ours using (night_id, channel, onset_s) where n_clean_windows = 14",
        str(expected),
    )
    assert found["n"] > 0.8 * 720
    assert found["error"] < 1e-4
    deep = "from epoch_spectra where night_id = 'sleep-edf/SC4001' and stage = 'N3' group by channel"
    assert value(real, f"select min(share) from (select count(delta_uv2) / count(*) as share {deep})") >= 0.95


def test_the_demo_has_a_slower_decline_in_insomnia(demo):
    query = (
        "select min(decay_per_min) filter (group_name = 'control') / median(decay_per_min) filter "
        "(group_name = 'insomnia') from delta_decline join nights using (night_id) join subjects using (subject_id) "
        "where channel = 'C3-M2' and method = 'all_epochs'"
    )
    assert value(demo, query) > 1.2


def test_the_demos_planted_arousals_are_detected(demo):
    night = design_study(5, 16).nights[-1]
    found = demo.execute(
        "select onset_s, duration_s from arousals where source = 'detected' and night_id = ?",
        [f"simulated/{night.name}"],
    ).fetchall()
    assert share_overlapped(planted_arousals(night), found) > 0.85
    assert share_overlapped(found, planted_arousals(night)) > 0.7
