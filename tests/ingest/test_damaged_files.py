"""Whatever a file holds, the outcome is a result or a finding that names it."""

import io
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from hypnodb.ingest.study.rows import nights
from tests.support.looking import found
from tests.support.made import noise, signal, write, write_edf, write_edf_with_gap, write_stages
from tests.support.running import environment, recognise
from tests.support.scoring_files import ALL, NIGHT, RUNS


def _workbook(*cells):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as workbook:
        sheet = workbook.add_worksheet()
        for cell in cells:
            sheet.write(*cell)
    return stream.getvalue()


def _samples():
    with tempfile.TemporaryDirectory() as scratch:
        path, signals = Path(scratch) / "x.edf", [signal("C3", noise(4, 10), 10), signal("M2", noise(4, 10), 10)]
        yield "p01.edf", write_edf(path, signals, [(1, 2, "Arousal")]).read_bytes()
        yield "p01.edf", write_edf_with_gap(path, signals, 2, 9).read_bytes()
        yield "p01.edf", write_edf(path, annotations=[(t, n, f"Sleep stage {s}") for t, s, n in RUNS]).read_bytes()
    yield "subjects.csv", b"subject,age,sex,seen\np01,41,F,2024-03-04\np02,38.5,M,3/4/24\n"
    yield "nights.csv", b"night;subject;date;lights_off;night_number;scoring\nsound;a;04.03.2024;23:15;1;sound.txt\n"
    yield "subjects.xlsx", _workbook((0, 0, "subject"), (0, 1, "age"), (1, 0, "p01"), (1, 1, 41))
    yield from ((name, text.encode()) for name, text in ALL.values() if len(text) < 5000)


SAMPLES = list(_samples())
PIECES = [
    b"",
    b"\x00",
    b"\n",
    b"-1",
    b"99999999",
    b"1e999",
    b"nan",
    b'"',
    b",",
    b"\t",
    b"\xff",
    b"\xc2\xb2",
    b"0",
    b":",
    b"<",
]


@settings(max_examples=600)
@given(
    st.sampled_from(SAMPLES),
    st.lists(st.tuples(st.integers(0, 5000), st.sampled_from(PIECES), st.booleans()), max_size=4),
    st.none() | st.integers(0, 5000),
)
def test_cut_and_altered_files(sample, edits, cut):
    name, content = sample
    for position, piece, is_overwritten in edits:
        position %= len(content) + 1
        content = content[:position] + piece + content[position + (max(len(piece), 1) if is_overwritten else 0) :]
    with tempfile.TemporaryDirectory() as scratch:
        write_stages(Path(scratch) / "sound.txt", NIGHT)
        (Path(scratch) / name).write_bytes(content if cut is None else content[: cut % (len(content) + 1)])
        study = recognise(scratch)
    assert any(file.name == "sound.txt" for night in study.nights for file in night.files)
    (file,) = (file for file in study.files if file.name == name)
    is_used = file.reader == "table" or any(file in night.files for night in study.nights)
    assert is_used or any(finding.file == name and name in finding.message for finding in study.findings)
    assert not any("please report" in finding.fix for finding in study.findings)
    for collect in (nights.collect_nights, nights.collect_recordings, nights.collect_scorings):
        for table, rows in collect(study):
            table.arrow(rows)


@pytest.mark.parametrize("content", [b"", b"\x00\x01\x02" * 200, b"not a recording\n" * 50])
@pytest.mark.parametrize("name", ["p.edf", "p.txt", "p.json", "p.xml", "p.vhdr", "subjects.xlsx"])
def test_junk_is_a_finding_that_names_the_file(name, content, tmp_path):
    (tmp_path / name).write_bytes(content)
    (finding,) = recognise(tmp_path).findings
    assert (finding.file, finding.check_name in ("unreadable_file", "unrecognised_file")) == (name, True)


def test_a_broken_link_is_a_finding(tmp_path):
    (tmp_path / "p.edf").symlink_to(tmp_path / "nowhere")
    assert "link" in found(recognise(tmp_path), "unreadable_file")[0].fix


CAPPED = """
import resource, sys
from hypnodb.pipeline.previewing import preview_study
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
resource.setrlimit(resource.RLIMIT_DATA, (1_500_000_000,) * 2)
for finding in preview_study(sys.argv[1]).findings:
    print(finding.message)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are set through Linux's resource limits")
def test_files_beyond_the_limits_are_refused_by_name_under_a_cap_on_memory_and_time(tmp_path):
    edf = write_edf(tmp_path / "channels.edf", [signal("C3", noise(4, 10), 10)]).read_bytes()
    (tmp_path / "channels.edf").write_bytes(edf[:252] + b"9999" + edf[256:])
    (tmp_path / "long.edf").write_bytes(edf[:244] + b"99999999" + edf[252:])
    (tmp_path / "wide.edf").write_bytes(edf[:472] + b"99999999" + edf[480:])
    write(tmp_path / "far.csv", "onset,duration,stage\n0,30,W\n30,9e12,N2\n")
    write(tmp_path / "many.txt", "W\nN2\n" * 20_000)
    with write(tmp_path / "large.txt", "W\nN2\n" * 9_000).open("r+b") as stream:
        stream.truncate(250_000_000)
    laughs = "".join(f'<!ENTITY e{n} "{f"&e{n - 1};" * 10}">' for n in range(1, 10))
    write(tmp_path / "laughs.xml", f'<!DOCTYPE x [<!ENTITY e0 "ha">{laughs}]><PSGAnnotation>&e9;</PSGAnnotation>')
    (tmp_path / "subjects.xlsx").write_bytes(_workbook((0, 0, "subject"), (999_999, 4_000, "x")))
    with zipfile.ZipFile(tmp_path / "nights.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b" " * 201_000_000)
    result = subprocess.run(
        [sys.executable, "-c", CAPPED, tmp_path], capture_output=True, text=True, env=environment(), check=True
    )
    messages = {line.split()[0]: line for line in result.stdout.splitlines()}
    expected = {
        "channels.edf": "limit is 512",
        "long.edf": "limit is 7 days",
        "wide.edf": "no data",
        "far.csv": "limit is 7 days",
        "many.txt": "limit is 7 days",
        "large.txt": "limit is 200,000,000",
        "laughs.xml": "entities",
        "subjects.xlsx": "cells",
        "nights.xlsx": "unpacked",
    }
    assert {name: cause for name, cause in expected.items() if cause not in messages[name]} == {}
