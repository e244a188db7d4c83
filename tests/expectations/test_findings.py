"""How cases become findings: folded, weighed, accepted and compared with the build before."""

from tests.support.running import rows, value


def found(connection, check, study="survey", table="findings"):
    return rows(connection, f"from {table} where study = ? and check_name = ? order by night_id", study, check)


def test_a_study_wide_cause_is_one_finding_that_keeps_its_nights(first):
    (finding,) = [row for row in found(first, "time_in_bed") if not row["is_accepted"]]
    assert (finding["night_id"], finding["file"], finding["n_nights"]) == (None, None, 8)
    assert finding["message"].startswith("In 8 of 21 scored nights. One of them: s10.txt: time in bed is 115 min.")
    cases = rows(first, "from finding_nights where finding_id = ? order by night_id", finding["finding_id"])
    assert [(case["night_id"], case["file"]) for case in cases] == [
        (f"survey/s{n}", f"s{n}.txt") for n in range(10, 18)
    ]
    assert value(first, "select min(n_warnings) from night_features where night_id like 'survey/s1_' and tib_min < 180")


def test_many_channels_of_one_night_are_one_finding_that_keeps_the_night(first):
    (finding,) = [row for row in found(first, "flat_signal", "lab") if row["night_id"] == "lab/unplugged"]
    assert (finding["file"], finding["n_cases"]) == ("unplugged.edf", 6)
    assert finding["message"].startswith("In 6 places. One of them: unplugged.edf, F3: it is flat for 100 %")


def test_what_most_nights_lack_is_the_studys_design(real):
    (finding,) = found(real, "scoring_without_recording", "sleep-edf")
    assert (finding["severity"], finding["night_id"]) == ("info", None)


def test_the_demo_has_a_few_planted_faults_and_no_error(demo):
    found = rows(demo, "from findings where severity <> 'info' and category = 'signal'")
    assert {(row["check_name"], row["night_id"], row["is_accepted"]) for row in found} == {
        ("flat_signal", "simulated/sim01_night2", False),
        ("mains_noise", "simulated/sim02_night2", False),
        ("clipped_signal", "simulated/sim03_night1", True),
    }
    assert rows(demo, "from findings where severity = 'error'") == []


def test_a_readers_findings_are_folded_too(first):
    (finding,) = found(first, "unknown_stage_label")
    assert (finding["n_nights"], finding["severity"]) == (8, "warning")
    (check,) = rows(first, "from audit_checks where study = 'survey' and check_name = 'unknown_stage_label'")
    assert (check["status"], check["n_failed"], check["n_checked"]) == ("failed", 8, 21)


def test_each_unreadable_file_keeps_its_finding(first):
    assert sorted(row["file"] for row in found(first, "unreadable_file")) == [f"broken_{n}.edf" for n in range(7)]


def test_every_case_belongs_to_one_finding(first):
    assert value(first, "select sum(n_cases) from findings") == value(first, "select count(*) from finding_nights")
    assert rows(first, "from finding_nights anti join findings using (finding_id)") == []


def test_an_accepted_finding_stays_visible_and_no_longer_counts(first):
    accepted = [row for row in found(first, "time_in_bed") if row["is_accepted"]]
    assert [(row["night_id"], row["severity"]) for row in accepted] == [(f"survey/s0{n}", "warning") for n in (0, 1)]
    assert {row["accepted_reason"] for row in accepted} == {"The first nights were <b>naps</b>."}
    standing = "select count(*) from finding_nights where night_id = $1 and severity = 'warning'"
    counted = "select n_warnings from night_features where night_id = $1"
    assert value(first, counted, "survey/s01") == value(first, standing, "survey/s01") - 1


def test_a_readers_finding_can_be_accepted(first):
    assert [row["file"] for row in found(first, "unreadable_file") if row["is_accepted"]] == ["broken_0.edf"]


def test_an_acceptance_that_fits_nothing_is_reported(first):
    assert sorted(row["message"] for row in found(first, "acceptance_unused")) == [
        "The settings accept epochs_missing in nowhere.txt, but there is no such finding.",
        "The settings accept time_in_bed in s99, but there is no such finding.",
    ]


def test_a_study_sets_severities_for_itself_only(first):
    assert {row["severity"] for row in found(first, "unscored_share")} == {"error"}
    assert {row["severity"] for row in found(first, "unscored_share", "clinic")} == {"warning"}


def test_within_its_tolerance_a_check_passes_and_its_findings_are_info(first):
    assert [(row["night_id"], row["severity"]) for row in found(first, "sleep_latency")] == [("survey/s02", "info")]
    query = "select (status, n_failed) from audit_checks where study = 'survey' and check_name = 'sleep_latency'"
    assert value(first, query) == ("passed", 1)


def test_a_study_sets_limits_for_itself_only(first):
    limits = rows(first, "select study, expected from audit_checks where check_name = 'time_in_bed' order by study")
    assert [row["expected"] for row in limits] == ["180 to 840 min", "1 to 840 min", "180 to 840 min"]
    assert found(first, "time_in_bed", "lab") == []


def test_an_own_expectation_on_night_features_is_counted_there(first):
    (finding,) = found(first, "long_enough")
    assert (finding["night_id"], finding["category"]) == ("survey/s00", "own")
    assert finding["message"].startswith("s00: tib_min in night_features is 100.")
    query = "select count(*) from finding_nights where night_id = $1 and severity = 'warning' and not is_accepted"
    counted = "select n_warnings from night_features where night_id = $1"
    assert value(first, counted, "survey/s00") == value(first, query, "survey/s00")
    assert value(first, "select n_checked from audit_checks where check_name = 'long_enough'") == 20


def test_an_own_expectation_that_cannot_run_is_an_error_and_never_passes(first):
    (finding,) = found(first, "broken_expectation")
    assert finding["severity"] == "error"
    assert 'Did you mean "night_summary"?' in finding["message"]
    assert value(first, "select status from audit_checks where check_name = 'misspelt'") == "not_applicable"
    assert len(found(first, "broken_expectation", table="finding_nights")) == 1


def test_all_is_new_in_the_first_build(first):
    assert value(first, "select bool_and(is_new) from findings")


def test_only_a_fresh_fault_is_new_and_a_mended_one_is_counted(second):
    new = rows(second, "select check_name, night_id from findings where is_new")
    assert new == [{"check_name": "bmi_range", "night_id": "clinic/sound_00"}]
    assert rows(second, "select check_name, n_mended from audit_checks where n_mended > 0") == [
        {"check_name": "age_range", "n_mended": 1}
    ]


def test_a_finding_keeps_its_id_when_its_value_changes(first, second):
    query = "from findings where night_id = 'clinic/thin'"
    (before,), (after,) = rows(first, query), rows(second, query)
    assert (before["observed"], after["observed"]) == ("2.4 kg/m²", "2.5 kg/m²")
    assert before["finding_id"] == after["finding_id"]
