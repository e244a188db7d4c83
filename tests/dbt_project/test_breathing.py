"""Breathing, oxygen, legs, slow waves and thirds, from files to the marts, on nights whose answers are known."""

import edfio
import numpy as np
import pandas as pd
import pytest

import hypnodb
from hypnodb.data.demo.design import design_study
from hypnodb.data.demo.parts.breathing import planted_breathing
from hypnodb.ingest.readers.recordings._edf_header import _low_pass_hz
from tests.support.made import noise, signal, stages, write, write_edf, write_stages
from tests.support.running import build_models, rows, value

# Ten minutes of wake, then an hour of sleep whose last third is REM.
NIGHT = "W*20 N2*80 R*40 W*4"
RATE_HZ = 128
CODES, NAMES = {"W": 0, "N2": 2, "R": 5}, {"W": "Wake", "N2": "N2", "R": "REM"}
TYPES = {
    "obstructive_apnea": [
        "Obstructive Apnea",
        "A. Obstructive",
        "Obstruktive Apnoe",
        "APNEA-O",
        "ObstructiveApnea",
        "OA",
    ],
    "central_apnea": [
        "Central apnea|Central Apnea",
        "Apnée centrale",
        "Zentrale Apnoe",
        "A. Central",
        "Centrale apneu",
    ],
    "mixed_apnea": ["A. Mixte", "Gemischte Apnoe", "APNEA-MIXED", "Apnea mista"],
    "apnea": ["Apnea", "Apnoea"],
    "hypopnea": ["Obstructive Hypopnea", "Hypopnée", "Hypopnoe", "Ipopnea", "Hipopnea", "HYP-C", "H. Obstructive"],
    "rera": ["RERA", "Respiratory effort related arousal|RERA"],
    None: ["Cheyne Stokes Breathing", "Periodic breathing", "Flow Limitation", "Respiratory artifact", "Body event"],
}
LEFT, RIGHT = "Limb Movement (Left)", "Limb Movement (Right)"
EVENTS = {
    "typed": [(700 + 60 * n, 15, label) for n, label in enumerate(label for some in TYPES.values() for label in some)],
    "edges": [
        *[(100, 20, "Hypopnea"), (580, 20, "Hypopnea"), (595, 20, "Hypopnea"), (2990, 20, "Central Apnea")],
        *[(3500, 20, "Obstructive Apnea"), (3600, 10, "RERA"), (4200, 20, "Hypopnea")],
        *[(0, "", "Supine"), (1800, "", "Left")],
    ],
    "legs": [
        # Four periodic ones, of which the first is of both legs, and one too soon after the second.
        *[(1000, 2, LEFT), (1003, 2, RIGHT), (1030, 2, LEFT), (1033, 1, LEFT), (1060, 2, LEFT), (1150, 2, LEFT)],
        *[(1000, 152, "PLM"), (1060, 2, "PLM (Left)"), (1062.5, 5, "Arousal")],
        # Only three, since one lies at a hypopnea, one is too short and one too late.
        *[(2000, 2, LEFT), (2030, 2, LEFT), (2060, 2, LEFT), (2090.5, 2, LEFT), (2075, 15, "Hypopnea")],
        *[(2110, 0.3, LEFT), (2151, 2, LEFT)],
        # A series that starts in wake.
        *[(onset_s, 2, RIGHT) for onset_s in (560, 580, 600, 620)],
    ],
    "series": [(1000, 150, "PLM")],
    "calm": [(1000, 5, "Arousal")],
    "oximetry": [(980 + 300 * n, 20, "Hypopnea") for n in range(4)] + [(3000, 360, "SpO2 artifact")],
    "marked": [(990, 25, "Desaturation"), (1290, 25, "Desaturation")],
}


def write_profusion(path, events):
    scored = "".join(
        f"<ScoredEvent><Name>{name}</Name><Start>{onset_s}</Start><Duration>15</Duration>{more}</ScoredEvent>"
        for onset_s, name, more in events
    )
    codes = "".join(f"<SleepStage>{CODES[stage]}</SleepStage>" for stage in stages(NIGHT))
    body = f"<EpochLength>30</EpochLength><ScoredEvents>{scored}</ScoredEvents><SleepStages>{codes}</SleepStages>"
    write(path, f"<CMPStudyConfig>{body}</CMPStudyConfig>")


def write_domino(folder, **files):
    def clock(time_s):
        return f"{22 + time_s // 3600}:{time_s // 60 % 60:02}:{time_s % 60:02},000"

    def head(name, unit, kind):
        return f"Signal ID: {name}\nStart Time: 14.03.2022 22:00:00\nUnit: {unit}\nSignal Type: {kind}\n"

    profile = "".join(f"{clock(30 * n)}; {NAMES[s]}\n" for n, s in enumerate(stages(NIGHT)))
    write(folder / "Sleep profile.txt", head("SchlafProfil", "", "Discret") + "Rate: 30 s\n\n" + profile)
    for name, (unit, events) in files.items():
        lines = (f"{clock(at)}-{clock(at + length)}; {size};{label}\n" for at, length, size, label in events)
        write(folder / f"{name} Events.txt", head(name, unit, "Impuls") + "\n" + "".join(lines))


def coupled_eeg(phase_rad, duration_s=600):
    """Slow waves of 0.8 Hz in the first half of every 20 s, and a spindle in each half, the first at this phase."""
    time_s = np.arange(duration_s * RATE_HZ) / RATE_HZ
    samples = noise(duration_s, RATE_HZ) / 3 - 60 * np.sin(2 * np.pi * 0.8 * time_s) * (time_s % 20 < 10)
    for peak_s in (4.6875 + phase_rad / (2 * np.pi * 0.8), 15):
        from_peak_s = time_s % 20 - peak_s
        samples += (
            30 * np.sin(2 * np.pi * 13 * time_s) * np.cos(np.pi * from_peak_s / 1.2) ** 2 * (abs(from_peak_s) < 0.6)
        )
    return samples


def power_law(slope, duration_s=600):
    frequencies = np.fft.rfftfreq(duration_s * RATE_HZ, 1 / RATE_HZ).clip(10)
    return np.fft.irfft(np.fft.rfft(noise(duration_s, RATE_HZ)) * (frequencies / 10) ** (slope / 2))


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    root = tmp_path_factory.mktemp("psg")
    for name, events in EVENTS.items():
        write_stages(root / f"lab/{name}.txt", NIGHT)
        lines = "".join(f"{onset_s},{duration_s},{label}\n" for onset_s, duration_s, label in events)
        write(root / f"lab/{name}_events.csv", "onset_s,duration_s,event\n" + lines)
    write_stages(root / "lab/unscored.txt", NIGHT)
    write_stages(root / "lab/thirds.txt", "W*3 N2*4 W*2 N2*3 ?*2 R*5 N2*2 W*9")
    time_s = np.arange(4 * 4320) / 4
    dips = (np.interp(time_s, [990, 1015, 1030] + 300 * np.r_[n], [0, d, 0]) for n, d in enumerate([8, 3.2, 4.2, 2]))
    spo2 = (96 - sum(dips)) * (time_s < 3840) - 20 * (abs(time_s - 3100) < 50)
    for name in ("oximetry", "marked"):
        write_edf(root / f"lab/{name}.edf", [edfio.EdfSignal(spo2, 4, label="SaO2", physical_dimension="%")])
    filtered = signal("O1-M2", power_law(-2), RATE_HZ)
    filtered.prefiltering = "HP:0.3Hz LP:35Hz"
    eeg = {
        "up": [signal("C3-M2", coupled_eeg(-0.5), RATE_HZ), signal("F3-M2", power_law(-3), RATE_HZ), filtered],
        "down": [signal("C3-M2", coupled_eeg(2.5), RATE_HZ), signal("F3-M2", power_law(-3)[::2], RATE_HZ // 2)],
        "turned": [signal("EEG C3-A2", -coupled_eeg(-0.5), RATE_HZ)],
        "spoilt": [signal("C3-M2", coupled_eeg(-0.5), RATE_HZ)],
    }
    for name, signals in eeg.items():
        write_edf(root / f"lab/{name}.edf", signals)
        write_stages(root / f"lab/{name}.txt", "N2*20")
    write(root / "lab/spoilt_events.csv", "onset_s,duration_s,event\n0,300,Artifact\n")
    write(root / "lab/study.toml", '[signals]\ninvert = ["turn*: C3-M2", "Cz"]\n')

    falls = [(1000 + 100 * n, "SpO2 desaturation", f"<Desaturation>{n}</Desaturation>") for n in (2, 3, 4)]
    write_profusion(root / "vendors/p01.xml", [(700, "Hypopnea", ""), (800, "Unsure", ""), *falls])
    write_profusion(root / "vendors/p02.xml", [(700, "Arousal (ASDA)", "")])
    write(root / "vendors/study.toml", '[methods]\nhypopnea_labels = ["unsure"]\n')
    write_domino(
        root / "domino/P01",
        Flow=("s", [(700, 15, 15, "Obstructive Apnea"), (800, 15, 15, "Body event")]),
        SpO2=("%", [(720, 20, 3, "Relative Desaturation"), (920, 20, 5, "Relative Desaturation")]),
        PLM=("s", [(1000 + 20 * n, 2, 2, "P-Marker") for n in range(5)] + [(2000, 2, 2, "I-Marker")]),
    )
    write_domino(root / "domino/P02", Snore=("s", [(700, 2, 2, "Snore")]))
    write_stages(root / "stated/p01.txt", NIGHT)
    write(root / "stated/study.toml", '[methods]\nbreathing_scored = "all"\n')
    marts = ("oxygen_summary", "limb_summary", "slow_wave_summary", "aperiodic")
    thirds = ("bout_survival_by_part", "stage_transitions_by_part")
    return build_models(sorted(root.iterdir()), tmp_path_factory.mktemp("warehouse"), *marts, *thirds)


def of(made, table, night_id, columns):
    (found,) = made.execute(f"select {columns} from {table} where night_id = ?", [night_id]).fetchall()
    return list(found)


def test_labels_have_their_types(made):
    found = dict(made.sql("select onset_s, event_type from breathing_events where night_id = 'lab/typed'").fetchall())
    expected = {label: event_type for event_type, labels in TYPES.items() for label in labels}
    assert {label: found.get(onset_s) for onset_s, _, label in EVENTS["typed"]} == expected
    assert of(made, "breathing_summary", "lab/typed", "ahi_per_h, rdi_per_h, central_per_h") == [24, 26, None]


def test_an_event_counts_in_the_first_sleep_that_it_touches_and_the_position_at_its_onset(made):
    columns = "ahi_per_h, rdi_per_h, obstructive_per_h, central_per_h, hypopnea_per_h"
    assert of(made, "breathing_summary", "lab/edges", columns) == [3, 4, 1, 1, 1]
    columns = "rem_ahi_per_h, nrem_ahi_per_h, supine_sleep_min, supine_ahi_per_h"
    assert of(made, "breathing_summary", "lab/edges", columns) == pytest.approx([3, 3, 20, 3])


def test_not_scored_is_not_zero(made):
    found = dict(made.sql("select night_id, ahi_per_h from breathing_summary").fetchall())
    expected = {"lab/unscored": None, "lab/calm": 0, "vendors/p01": 2, "vendors/p02": 0, "stated/p01": 0}
    assert expected.items() <= found.items()
    assert [found[name] for name in sorted(found) if name.startswith("domino")] == [1, None]
    legs = dict(made.sql("select night_id, plmi_per_h from limb_summary").fetchall())
    assert [legs[name] for name in ("lab/calm", "lab/series", "vendors/p01", "stated/p01")] == [0, None, None, None]


def test_leg_movements(made):
    assert of(made, "limb_summary", "lab/legs", "lm_per_h, plmi_per_h, plm_arousal_per_h") == [11, 6, 1]
    of_domino = "select max(lm_per_h), max(plmi_per_h) from limb_summary where night_id ^@ 'domino'"
    assert made.sql(of_domino).fetchall() == [(6, 5)]


def test_oxygen_leaves_out_a_lost_signal_and_a_marked_artifact(made):
    columns = "spo2_signal_pct, min_spo2_pct, t90_min, odi3_per_h, odi4_per_h, hypoxic_burden"
    expected = [80, 88, 1 / 6, 3 / 0.8, 2 / 0.8, 17.4 / 3 / 0.8]
    assert of(made, "oxygen_summary", "lab/oximetry", columns) == pytest.approx(expected, rel=0.03)
    assert of(made, "oxygen_summary", "lab/unscored", f"{columns}, desaturation_source") == [None] * 7


def test_scored_desaturations_come_first_with_the_depth_of_the_file_or_the_signal(made):
    query = "select odi3_per_h, odi4_per_h from oxygen_summary where desaturation_source = 'scored' order by night_id"
    assert made.sql(query).fetchall() == [(2, 1)] * 3


@pytest.mark.parametrize(("night", "phase_rad"), [("up", -0.5), ("down", 2.5), ("turned", -0.5), ("spoilt", -0.5)])
def test_planted_spindles_give_their_phase(made, night, phase_rad):
    (row,) = rows(made, "from slow_wave_summary where night_id = ?", f"lab/{night}")
    assert row["coupling_phase_rad"] == pytest.approx(phase_rad, abs=0.1)
    assert row["coupling_strength"] > 0.95
    assert row["searched_min"] == pytest.approx(5 if night == "spoilt" else 10, abs=0.1)
    assert [row["slow_waves_per_min"], row["coupled_pct"], row["chance_coupled_pct"]] == pytest.approx(
        [24, 50, 50], rel=0.1
    )


def test_an_inversion_that_fits_no_channel_is_reported(made):
    assert '"Cz"' in value(made, "select message from raw.findings where check_name = 'inversion_not_applied'")


def test_the_aperiodic_slope_needs_its_band_to_be_recorded(made):
    found = {row["night_id"][4:] + row["channel"][0]: row for row in rows(made, "from aperiodic")}
    assert found["upF"]["slope"] == pytest.approx(-3, abs=0.25) and found["upF"]["r_squared"] > 0.9
    assert [found[name]["slope"] for name in ("upO", "downF")] == [None, None]
    assert "35 Hz" in found["upO"]["no_slope_reason"] and "90 Hz" in found["downF"]["no_slope_reason"]


def test_low_pass_filters_in_an_edf_header():
    texts = {
        "HP:0.1Hz LP:75Hz N:50Hz": 75,
        "BP:0.2-128Hz Notch:48-52Hz": 128,
        "LFF 0,3 HFF 35,5": 35.5,
        "LP:1kHz": 1000,
    }
    texts |= {"HP: 0.5 Hz": None, "HP:DC LP:0": None, "0.3Hz - 35Hz": 35, "": None}
    assert {text: _low_pass_hz(text) for text in texts} == texts


def test_a_bout_or_transition_belongs_to_the_third_in_which_it_begins(made):
    query = "select part, from_stage || to_stage, n from stage_transitions_by_part where night_id = 'lab/thirds'"
    assert set(made.sql(query).fetchall()) == {
        *[(1, "N2N2", 3), (1, "N2W", 1), (1, "WW", 1), (1, "WN2", 1), (2, "N2N2", 2), (2, "N2R", 1), (2, "RR", 1)],
        *[(3, "RR", 3), (3, "RN2", 1), (3, "N2N2", 1)],
    }
    query = "select list(n_bouts order by state, part) from bout_survival_by_part where night_id = 'lab/thirds'"
    assert value(made, query) == [1, 1, 1, 0, 1, 0, 1, 0, 0]


@pytest.mark.parametrize(
    ("table", "keys", "count"),
    [("stage_transitions", "from_stage, to_stage", "n"), ("bout_survival", "state", "n_bouts")],
)
def test_the_thirds_add_up_to_the_night(demo, table, keys, count):
    whole, parts = (
        demo.sql(f"select night_id, {keys}, sum({count}) from {name} group by all order by all").fetchall()
        for name in (table, f"{table}_by_part")
    )
    assert whole == parts


def test_the_demo_gives_what_it_plants(demo):
    found = {row["night"]: row for row in rows(demo, "from night_features")}
    for night in design_study().nights:
        row, labels = found[night.name], [label for _, _, label in planted_breathing(night)]
        assert row["ahi_per_h"] * row["tst_min"] / 60 == pytest.approx(len(labels))
        assert (row["plmi_per_h"] > 15) == (int(night.person.name[3:]) % 12 == 0)
        if night.is_recorded:
            assert row["odi3_per_h"] == pytest.approx(row["ahi_per_h"], rel=0.15)
            assert row["coupled_pct"] > 2 * row["chance_coupled_pct"] and abs(row["coupling_phase_rad"]) < 0.4
            assert row["central_eeg_clean_pct"] > 90
    assert value(demo, "select count(distinct subject_id) from cohort_members where cohort = 'no_apnea_or_plm'") == 50


def test_ucddb_gives_the_expected_values_and_the_published_ahi(cases_warehouse, real_data):
    expected = pd.read_csv(real_data.parent / "expected/breathing_summary.csv", index_col="night_id")
    with hypnodb.connect(cases_warehouse) as connection:
        ours = connection.sql("from night_features where study = 'ucddb'").df().set_index("night_id")
        checks = rows(connection, "from audit_checks where study = 'ucddb' and check_name = 'index_differs'")
    columns = expected.columns.drop("published_ahi")
    assert ours[columns].to_numpy(float) == pytest.approx(expected[columns].to_numpy(), rel=1e-5)
    assert (ours["ahi_per_h"] - expected["published_ahi"]).abs().max() < 1
    assert [row["status"] for row in checks] == ["passed"]


def test_noxturnal_gives_the_vendors_series(real):
    (row,) = rows(real, "from night_features where study = 'noxturnal' and ahi_per_h > 0")
    assert [row[name] * row["tst_min"] / 60 for name in ("ahi_per_h", "plmi_per_h")] == pytest.approx([204, 4])
    assert row["supine_ahi_per_h"] > row["ahi_per_h"] and row["desaturation_source"] == "scored"
