"""A column's facts are written once, in its model's YAML, and everything else follows from there."""

import json
import os
import shutil
import subprocess
import sys
import tomllib
from collections import Counter

import polars as pl
import pytest

import hypnodb
from hypnodb.analyses.labels import Labels
from hypnodb.dbt_project.column_facts import shipped_catalogue
from hypnodb.manage.export.tables import export
from hypnodb.query.dictionary import described_columns, dictionary_entries
from tests.support.app import edited_copy
from tests.support.running import ROOT, rows

FIRST_COLUMNS = "table_name, column_name, position, data_type, unit, description, table_description, role, source_table"


@pytest.fixture(scope="module")
def earlier(demo_warehouse, tmp_path_factory):
    """The demo with the dictionary of the first two formats."""
    with edited_copy(demo_warehouse, tmp_path_factory.mktemp("earlier")) as (folder, connection):
        connection.execute(f"create or replace table data_dictionary as select {FIRST_COLUMNS} from data_dictionary")
    return folder


def test_every_published_column_has_its_facts(demo):
    entries = rows(demo, "from data_dictionary")
    assert len(entries) > 2000
    lacking = [
        (one["table_name"], one["column_name"])
        for one in entries
        if None in (one["title"], one["may_leave"], one["is_from_study"])
        or set(one["title"]) & set("_{}")
        or (one["unit"] and not one["shown_unit"])
        or not (one["definition"] or one["is_from_study"])
    ]
    assert lacking == []


@pytest.mark.parametrize("table", ["night_features", "subject_features"])
def test_no_two_measures_have_one_label(demo, table):
    labels = Counter(one.label for one in described_columns(demo, table).values() if one.role == "measure")
    assert [label for label, n in labels.items() if n > 1] == []


def test_the_yaml_names_only_what_there_is(demo):
    """A misspelt name would silently give no feature, title or reference."""
    catalogue, features = shipped_catalogue(), described_columns(demo, "night_features")
    sources = {one["source_table"] for one in rows(demo, "select distinct source_table from data_dictionary")}
    references = tomllib.loads((ROOT / "hypnodb/manage/export/references.toml").read_text("utf-8"))
    assert {key for model in catalogue.models.values() for key in model.cites} == set(references)
    for name, model in catalogue.models.items():
        columns = {column for other in catalogue.lineage(name) for column in catalogue.models[other].columns}
        if published := described_columns(demo, name):
            assert set(model.columns) <= set(published), name
            columns &= set(published)
        for given in model.features:
            assert {*given.only, *given.skip} <= columns, name
            assert given.each or name in sources or model.source_table in sources, name
            assert set(given.titles) <= {*columns, *features}, name
            sets = {one.measure_set for one in features.values() if one.source_table == name}
            assert given.each or set(given.sets) <= sets, name


def test_ids_are_masked_and_a_studys_own_columns_stay(demo):
    leaving = rows(demo, "from data_dictionary where may_leave")
    ids = r"(night|subject)(_id)?|duplicate_of|study|(\w+_)?(file|channel)|scorer(_[ab])?|age(_at_night)?"
    query = "select table_name, column_name from data_dictionary where may_leave and masked_as is null"
    assert rows(demo, f"{query} and column_name similar to '{ids}'") == []
    assert not any(one["is_from_study"] for one in leaving)
    own = {one["model"] for one in rows(demo, "from own_models")}
    assert own
    assert not own & {one["source_table"] or one["table_name"] for one in leaving}
    assert {"nrem_chin_rms_uv", "mean_tst_min", "isi_total_category"} <= {one["column_name"] for one in leaving}


@pytest.mark.parametrize(
    ("name", "label", "term"),
    [
        ("age", "Age (years)", None),
        ("a2_pct", "CAP phase A2 (% of NREM)", "CAP phases"),
        ("isi_total", "Insomnia Severity Index", None),
        ("last_third_rem_weibull_scale_min", "Weibull scale of REM bouts, last third (min)", "Weibull scale"),
        ("tab2_entropy_11", "Wavelet entropy of the A2 series, scale 11", "Wavelet entropy"),
        ("first_cycle_r_delta_beta_ratio", "Delta/beta ratio in REM, first cycle", "Delta/beta ratio"),
        ("t7_in_t2", "Topic 7 within stable topic 2", "A topic within another"),
        ("slope_uv2_per_min", "Linear slope of delta power (µV²/min)", None),
        ("weibull_scale_min", "Weibull scale (min)", None),
    ],
)
def test_a_report_takes_its_words_from_the_model(demo, name, label, term):
    column = Labels(demo).column(name)
    assert (column.label, column.term) == (label, term)


def test_an_earlier_dictionary_is_completed_to_todays(demo, earlier):
    with hypnodb.connect(earlier) as connection:
        assert dictionary_entries(connection) == dictionary_entries(demo)


def test_an_earlier_warehouse_lets_the_same_columns_leave(demo_warehouse, earlier, tmp_path):
    with edited_copy(demo_warehouse, tmp_path) as (today, _):
        pass
    found = []
    for warehouse in (today, earlier):
        folder = tmp_path.with_name(f"export-of-{warehouse.name}")
        result = export(folder, tables=["night_features", "diaries"], deidentify=True, warehouse=warehouse)
        columns = [pl.read_parquet(path).columns for path in result.files[1:]]
        found.append((columns, json.loads(result.manifest.read_bytes())["references"]))
    assert found[0] == found[1]
    assert "tst_min" in found[0][0][0] and found[0][1]


SQL = """
select night_id, stage, 1.5::double as depth_uv, 'steady' as pattern, 'Ann slept well' as remark
from {{ ref('epochs') }} where stage in ('N1', 'N2') group by all
"""
YAML = """
models:
  - name: ripples
    description: One row per night and stage.
    config:
      meta:
        may_leave: numbers
        cites: [massimini]
        features:
          - {by: {stage: {N2: n2}}, name: "{stage}_ripple_{column}", title: "{title} in {stage}"}
    columns:
      - {name: night_id, description: The night.}
      - {name: stage, description: The stage.}
      - {name: depth_uv, description: How deep they go., config: {meta: {title: Depth of ripples}}}
      - {name: pattern, description: Steady or not., config: {meta: {may_leave: true}}}
      - {name: remark, description: Free text.}
"""


@pytest.mark.slow
def test_a_new_model_needs_only_its_yaml(tmp_path):
    package = shutil.copytree(ROOT / "hypnodb", tmp_path / "source/hypnodb")
    for folder in ("data", "dbt_project", "expectations", "ingest", "udfs"):
        shutil.copytree(ROOT / folder, package / folder, ignore=shutil.ignore_patterns("target", "logs"))
    (package / "dbt_project/models/marts/eeg/ripples.sql").write_text(SQL)
    (package / "dbt_project/models/marts/eeg/ripples.yml").write_text(YAML)
    sources = package / "dbt_project/macros/feature_sources.sql"
    sources.write_text(sources.read_text("utf-8").replace("'aperiodic',", "'aperiodic', 'ripples',"), "utf-8")
    (tmp_path / "lab").mkdir()
    (tmp_path / "lab/p01.txt").write_text("W\nN1\nN2\nN2\n")
    environment = os.environ | {"PYTHONPATH": str(package.parent)}
    for command in (["build", "lab"], ["export", "out", "--deidentify", "--tables", "ripples,night_features"]):
        subprocess.run(
            [sys.executable, "-m", "hypnodb", *command, "-w", "wh"], cwd=tmp_path, env=environment, check=True
        )

    with hypnodb.connect(tmp_path / "wh") as connection:
        labels = Labels(connection)
        assert labels.measure("n2_ripple_depth_uv") == "Depth of ripples in N2 (µV)"
        assert labels.definitions(["n2_ripple_depth_uv"]) == {"Depth of ripples in N2": "How deep they go."}
        mean = described_columns(connection, "subject_features")["mean_n2_ripple_depth_uv"]
        assert (mean.label, mean.role) == ("Depth of ripples in N2, mean (µV)", "measure")
    ripples = pl.read_parquet(tmp_path / "out/ripples.parquet")
    assert ripples.columns == ["night_id", "stage", "depth_uv", "pattern"]
    assert "p01" not in ripples["night_id"][0]
    assert pl.read_parquet(tmp_path / "out/night_features.parquet")["n2_ripple_depth_uv"].to_list() == [1.5]
    references = json.loads((tmp_path / "out/manifest.json").read_bytes())["references"]
    assert [one["tables"] for one in references if "Massimini" in one["citation"]] == [["ripples"]]
