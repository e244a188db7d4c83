import tomllib

import pytest

from hypnodb import UsageError
from hypnodb.cli import main
from hypnodb.core.settings.loading import _layouts, load_settings, settings_from
from tests.support.made import noise, signal, write, write_edf, write_stages
from tests.support.running import recognise


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        ('nmae = "x"', '"name"'),
        ("[scorring]\nepoch_s = 20", '"scoring"'),
        ("[scoring]\nepoch = 20", '"epoch_s"'),
        ("epoch_s = 20", r"under \[scoring\]"),
        ('[scoring]\ntimezone = "UTC"', "top of the file"),
        ('[scoring]\nstarts_at = "lights-off"', '"lights_off"'),
        ('[scoring]\nepoch_s = "thirty"', "scoring.epoch_s"),
        ('[scoring]\nstage_codes = { 4 = "REMM" }', "no stage"),
        ("[methods]\ncycle_rem_mins = 3", '"cycle_rem_min"'),
        ("[methods]\ncycle_rem_min = -3", "at least 0"),
        ("[methods.bands]\nslow = [12, 10]", "its values must rise"),
        ('[methods.bands]\n"slow sigma" = [10, 12]', "small letters"),
        ("[methods]\ndelta_band_hz = [1, 4]\n[methods.bands]\ndelta = [1, 3]", "different edges"),
        ('[methods]\nsleep_onset = "first_n3"', "must be among first_sleep"),
        ('[channels]\ncentral = ["C3"]', '"central_eeg"'),
        ('[signals]\nunits = { C3 = "furlong" }', "furlong"),
        ('[columns.subject]\nage = "A"', '"subjects"'),
        ('[columns.nights]\nlight_off = "A"', '"lights_off"'),
        ('[files]\nnames = ["(?P<nite>.*)"]', '"night"'),
        ('timezone = "Europe/Amsterdan"', "Europe/Amsterdam"),
        ('name = "a/b"', "slash"),
        ("name = “clinic”", "straight quotes"),
    ],
)
def test_a_wrong_setting_is_an_error_that_suggests_the_right_one(text, hint, tmp_path):
    write(tmp_path / "study.toml", text)
    with pytest.raises(UsageError, match=hint):
        recognise(tmp_path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_settings_saved_on_windows(encoding, tmp_path):
    write(tmp_path / "study.toml", 'name = "Malmö"\r\n', encoding)
    assert load_settings(tmp_path, []).name == "Malmö"


@pytest.mark.parametrize("name", _layouts())
def test_a_layout_uses_only_keys_that_a_user_can_write(name):
    settings = {key: value for key, value in _layouts()[name].items() if key != "recognise"}
    assert settings_from({"name": name} | settings).name == name


def test_a_studys_settings_lie_over_its_layout(tmp_path):
    write(tmp_path / "study.toml", '[files]\nignore = ["old"]')
    settings = load_settings(tmp_path, ["SC4001E0-PSG.edf"])
    assert (settings.layout, settings.files.ignore[0], len(settings.tables)) == ("sleep-edf", "old", 3)
    write(tmp_path / "study.toml", 'layout = "none"')
    assert load_settings(tmp_path, ["SC4001E0-PSG.edf"]).tables == []


def test_init_shows_its_guesses_and_writes_them_as_comments(tmp_path, capsys):
    write_stages(tmp_path / "p01.txt", "0 1 2 3 2 4 0")
    write_edf(tmp_path / "p01.edf", [signal("EEG C4-A1", noise(210, 10), 10)])
    write(tmp_path / "subjects.csv", 'Participant ID,"Age ""now"""\np01,40\n')
    assert main(["init", str(tmp_path)]) == 0
    shown = capsys.readouterr().out
    for part in ("p01.edf + p01.txt", 'subject from "Participant ID"', "central_eeg: C4-M1", "4 REM"):
        assert part in shown

    text = (tmp_path / "study.toml").read_text("utf-8")
    uncommented = "\n".join(line.removeprefix("# ") for line in text.splitlines()[1:])
    assert tomllib.loads(uncommented)["scoring"]["stage_codes"]["4"] == "R"
    write(tmp_path / "study.toml", uncommented)
    assert recognise(tmp_path).findings == []

    main(["init", str(tmp_path)])
    assert (tmp_path / "study.toml").read_text("utf-8") == uncommented
    assert "left as it is" in capsys.readouterr().err
