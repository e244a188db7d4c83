"""Checks that the readers report: a planted fault trips each, and the same files without it do not."""

import pytest

from hypnodb.core.findings import declared_checks
from tests.support.made import noise, signal, write, write_edf
from tests.support.running import raw_tables, recognise, rows

NIGHT = "W\nN1\nN2\nN2\nR\nW\n"
TIMED = "onset\tduration\tstage\n0\t30\tW\n30\t30\tN1\n60\t30\tN2\n90\t30\tN2\n120\t30\tR\n150\t30\tW\n"
REMLOGIC = (
    "RemLogic Event Export\nPatient:\tN 1\nRecording Date:\t{}\n\nSleep Stage\tTime [hh:mm:ss]\tEvent\tDuration[s]\n"
    "W\t23:00:00\tSLEEP-S0\t30\nS1\t23:00:30\tSLEEP-S1\t30\nS2\t23:01:00\tSLEEP-S2\t30\n"
)
EVENTS = "onset\tduration\ttrial_type\n40\t5\tArousal\n70\t5\tArousal\n"
CLOCKED_EVENTS = "Start Time: 23.04.2024 23:00:00\n\n23:00:40,000-23:00:45,000; 5;Arousal\n"
RML = (
    "<PatientStudy><Acquisition><Sessions><Session>{}</Session></Sessions></Acquisition><ScoringData><StagingData>"
    '<UserStaging><NeuroAdultAASMStaging><Stage Type="Wake" Start="0"/><Stage Type="NonREM2" Start="60"/>'
    "</NeuroAdultAASMStaging></UserStaging></StagingData></ScoringData></PatientStudy>"
)
PEOPLE = "subject,age\np01,40\n"
BEATS = "time_s\n" + "".join(f"{second}.0\n" for second in range(1, 170))

# The check, the files with the fault, and the same without it. A scoring p01.txt is always there.
PLANTED = [
    ("other_files", {"export.zip": "x"}, {"README.md": "x"}),
    ("table_not_found", {"study.toml": '[[tables]]\nfile = "subjects.csv"'}, {"subjects.csv": PEOPLE}),
    ("folders_guessed", {"a/p02.txt": NIGHT, "b/p02.txt": NIGHT + "W\n"}, {"a/p02.txt": NIGHT, "b/p03.txt": NIGHT}),
    ("pairing_guessed", {"p002.edf": None, "p2.txt": NIGHT}, {"p002.edf": None, "p002.txt": NIGHT}),
    ("events_without_night", {"p09_events.tsv": EVENTS}, {"p01_events.tsv": EVENTS}),
    ("events_not_aligned", {"p01_arousals.txt": CLOCKED_EVENTS}, {"p01_events.tsv": EVENTS}),
    ("date_assumed", {"p02.txt": REMLOGIC.format("03/04/2024")}, {"p02.txt": REMLOGIC.format("23/04/2024")}),
    ("rows_skipped", {"p02.tsv": TIMED.replace("\n90", "\nsoon")}, {"p02.tsv": TIMED}),
    ("empty_lines", {"p02.txt": NIGHT.replace("R", "\nR")}, {"p02.txt": NIGHT}),
    ("stages_off_grid", {"p02.tsv": TIMED + "180\t47\tN1\n227\t43\tN2\n"}, {"p02.tsv": TIMED}),
    ("stages_overlap", {"p02.tsv": TIMED + "60\t30\tN3\n"}, {"p02.tsv": TIMED}),
    ("scoring_end_unknown", {"p02.rml": RML.format("")}, {"p02.rml": RML.format("<Duration>180</Duration>")}),
    (
        "role_channel_not_found",
        {"p01.edf": None, "study.toml": '[channels]\ncentral_eeg = "C4-M1"'},
        {"p01.edf": None, "study.toml": '[channels]\ncentral_eeg = "C3-M2"'},
    ),
    ("beat_times_repaired", {"p01_beats.csv": BEATS + "169.0\n"}, {"p01_beats.csv": BEATS}),
    ("two_beats_files", {"p01_beats.csv": BEATS, "p01_beats.tsv": BEATS + "171.0\n"}, {"p01_beats.csv": BEATS}),
    ("unreadable_cell", {"subjects.csv": PEOPLE + "p02,forty\n"}, {"subjects.csv": PEOPLE + "p02,n/a\n"}),
    ("ragged_row", {"subjects.csv": PEOPLE + "p02,41,5\np03,42\n"}, {"subjects.csv": PEOPLE}),
    ("row_without_id", {"subjects.csv": PEOPLE + ",41\n"}, {"subjects.csv": PEOPLE}),
    (
        "listed_night_without_files",
        {"nights.csv": "night,subject\np01,a\nlost,b\n"},
        {"nights.csv": "night,subject\np01,a\n"},
    ),
]
SEVERITIES = ["info", "warning", "error"]


def findings_of(folder, files, check):
    for name, text in ({"p01.txt": NIGHT} | files).items():
        if text is None:
            write_edf(folder / name, [signal("C3-M2", noise(180, 100), 100)])
        else:
            write(folder / name, text)
    return [finding for finding in recognise(folder).findings if finding.check_name == check]


@pytest.mark.parametrize(("check", "faulty", "sound"), PLANTED, ids=[planted[0] for planted in PLANTED])
def test_a_planted_fault_trips_a_readers_check_and_sound_files_do_not(tmp_path, check, faulty, sound):
    (finding,) = findings_of(tmp_path / "faulty", faulty, check)
    assert finding.fix
    assert SEVERITIES.index(finding.severity) <= SEVERITIES.index(declared_checks()[check].severity)
    assert findings_of(tmp_path / "sound", sound, check) == []


@pytest.mark.parametrize(("rate_hz", "form_night", "is_faulty"), [(4, "p09", True), (100, "p01", False)])
def test_checks_that_follow_the_readers(tmp_path, rate_hz, form_night, is_faulty):
    write(tmp_path / "s/p01.txt", NIGHT)
    write_edf(tmp_path / "s/p01.edf", [signal("C3-M2", noise(180, rate_hz), rate_hz)])
    write(tmp_path / "s/questionnaires.csv", f"subject,night,isi_total\np01,{form_night},12\n")
    with raw_tables([tmp_path / "s"], tmp_path / "w") as connection:
        found = {row["check_name"] for row in rows(connection, "from raw.findings")}
    assert ("topic_channel_too_slow" in found, "questionnaire_fits_no_night" in found) == (is_faulty, is_faulty)
