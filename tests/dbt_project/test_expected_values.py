from tests.support.running import differences, value


def test_night_summary_equals_the_reference(real, real_data):
    assert differences(real, "night_summary", real_data.parent / "expected/night_summary.csv", ["night_id"]) == []


def test_bout_survival_equals_the_reference(real, real_data):
    expected = real_data.parent / "expected/bout_survival.csv"
    assert differences(real, "bout_survival", expected, ["night_id", "state"]) == []
    assert value(real, "select count(*) from bout_survival") == 3 * value(real, "select count(*) from night_summary")
