from tests.support.running import differences, value


def test_night_summary_equals_the_reference(real, real_data):
    assert differences(real, "night_summary", real_data.parent / "expected/night_summary.csv", ["night_id"]) == []


def test_bout_survival_equals_the_reference(real, real_data):
    expected = real_data.parent / "expected/bout_survival.csv"
    assert differences(real, "bout_survival", expected, ["night_id", "state"]) == []
    assert value(real, "select count(*) from bout_survival") == 3 * value(real, "select count(*) from night_summary")


def test_scorer_agreement_equals_the_reference(real, real_data):
    expected = real_data.parent / "expected/scorer_agreement.csv"
    assert differences(real, "scorer_agreement", expected, ["night_id", "scorer_a", "scorer_b"]) == []


def test_public_sets_have_their_people(real):
    assert value(real, "select count(*) from night_summary") == 298
    assert value(real, "select count(*) from subjects where study = 'ds005555'") == 100
    assert value(real, "select list(distinct scorer) from nights where study = 'ds005555'") == ["stage_hum"]
    person = "select (group_name, age, sex) from subjects where subject_id = ?"
    assert value(real, person, "capslpdb/narco1")[0] == "narco"
    assert value(real, person, "capslpdb/brux1") == ("brux", 34, "M")
    assert value(real, person, "capslpdb/sdb1") == ("sdb", None, None)
    assert value(real, person, "sleep-edf/SC400") == (None, 33, "F")
