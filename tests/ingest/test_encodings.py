"""Bytes to text. Short files are the hard case, since they give a detector little to go by."""

import pytest

from hypnodb.core.text_files import decode, is_garbled
from hypnodb.ingest.readers.recordings._edf_header import text_of
from hypnodb.ingest.readers.scorings._xml import parse_xml
from hypnodb.ingest.readers.source import Source
from hypnodb.ingest.study.nights.channels import microvolts_per
from tests.support.looking import found, stages_of
from tests.support.made import write
from tests.support.running import recognise

UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
WORDS = ["é", "µV", "Müller", "°C", "±3", "²", "€5", "ÅÄÖ", "l’été"]
FRAMES = ["id,n\na,{}", "id,n\na,{}\n", "BMI;site\n1;{}\n", '<?xml encoding="UTF-16"?><a>{}</a>', "0\n1\n" * 900 + "{}"]


@pytest.mark.parametrize("encoding", [*UNICODE, "cp1252"])
def test_one_letter_beyond_ascii_is_read_in_any_file(encoding):
    for text in (frame.format(word) for frame in FRAMES for word in WORDS):
        assert decode(text.encode(encoding)) == text
        assert not is_garbled(text.encode(encoding))


def test_any_bytes_become_text():
    assert (decode(b""), decode(b"\x81\xe9")) == ("", "\x81é")


@pytest.mark.parametrize("encoding", UNICODE)
def test_a_head_may_stop_inside_a_character(encoding):
    text = "Éveil,1\n" * 3 + "é€😴"
    for n_cut in range(1, 12):
        head = decode(text.encode(encoding)[:-n_cut], is_whole=False)
        assert text.startswith(head)
        assert head.startswith("Éveil,1\n" * 2)


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
@pytest.mark.parametrize("padding", [b" ", b"\x00"])
def test_a_field_of_an_edf_header(encoding, padding):
    for text in ("µV", "°C", "V", "Débit", ""):
        assert text_of(text.encode(encoding).ljust(8, padding)) == text


@pytest.mark.parametrize(
    "field", [b"\xe6V", "μV".encode("shift_jis"), *(unit.encode().decode("latin-1").encode() for unit in ("µV", "μV"))]
)
def test_microvolts_from_dos_from_japan_and_encoded_twice(field):
    assert microvolts_per(text_of(field)) == 1


@pytest.mark.parametrize("declared", ["UTF-8", "UTF-16", "ISO-8859-1", "Shift_JIS", "ANSI"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_the_encoding_that_xml_declares_is_not_believed(declared, encoding, tmp_path):
    write(tmp_path / "a.xml", f'<?xml version="1.0" encoding="{declared}"?>\n<a>Éveil</a>', encoding)
    assert parse_xml(Source(tmp_path, "a.xml")).text == "Éveil"


@pytest.mark.parametrize(
    "comment", ["Москва".encode("cp1251"), "東京大学".encode("shift_jis"), "Zoë, ".encode() + "Zoë".encode("cp1252")]
)
def test_a_scoring_in_another_code_page_or_in_two_is_reported(comment, tmp_path):
    (tmp_path / "p01.txt").write_bytes(b"# " + comment + b"\n" + b"W\n" * 10 + b"N2\n" * 60)
    study = recognise(tmp_path)
    assert stages_of(study.nights[0]) == "W*10 N2*60"
    assert [finding.file for finding in found(study, "encoding_unknown")] == ["p01.txt"]
