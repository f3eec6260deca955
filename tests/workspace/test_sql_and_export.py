"""The public views, and the same as files."""

import csv

import numpy as np
import pandas as pd
import pytest

import engine
import somnoscope
from engine import InputError, Recipe, import_recordings
from engine.cohort.inputs import resolve_inputs
from engine.cohort.table import load_table
from engine.domain.stages import stage_names
from engine.importing import editing
from tests.making import Trace, noise, write_cohort, write_edf, write_night
from tests.support import HOSTILE_NAMES, cli_here, sql

EPOCH_KEYS = {
    "stages": "scoring, epoch",
    "predictions": "run, recording, epoch",
    "flags": "recording, channel, epoch",
    "result_nights": "result, recording",
    "tested_nights": "test, recording",
    "edits": "id",
    "features": "recording, channel, epoch, feature",
}


def test_delta_power_by_stage_and_person_is_one_query(real):
    found = sql(
        real,
        """SELECT person, stage, avg(value) FROM features JOIN epochs USING (recording, epoch)
        JOIN nights USING (recording) WHERE feature = 'band_power.power_delta1' AND stage IS NOT NULL
        GROUP BY ALL ORDER BY ALL""",
    )
    recipe = Recipe(keep=["band_power.power_delta1"])
    frames = [
        pd.DataFrame(
            {"person": night.person.id, "stage": stage_names(night.stages), "value": night.values[:, 0]}
        )
        for night in load_table(real, recipe, resolve_inputs(real, recipe)).nights
    ]
    expected = pd.concat(frames).astype({"value": float}).groupby(["person", "stage"])["value"].mean()
    assert [row[:2] for row in found] == expected.index.tolist()
    np.testing.assert_allclose([row[2] for row in found], expected, rtol=1e-9)


def test_the_features_view_has_each_default_value_once_under_its_recipe_name(demo):
    recipe = Recipe(channels=["EEG", "EOG"], families=["core", "modwt"])
    engine.evaluate(demo, recipe.changed(preprocessing={"band_hz": (8, 12)}))
    engine.evaluate(demo, recipe)
    table = load_table(demo, recipe, resolve_inputs(demo, recipe))
    query = "SELECT channel || '/' || feature, value FROM features WHERE recording = 'demo-01' AND epoch = 20"
    found = dict(sql(demo, query))
    assert "C3-M2/modwt.energy_d1" in found and any(" & " in key for key in found)
    np.testing.assert_array_equal([found[column.key] for column in table.columns], table.nights[0].values[20])
    for name, key in EPOCH_KEYS.items():
        assert sql(demo, f"SELECT {key} FROM {name} GROUP BY ALL HAVING count(*) > 1") == []
    bands = sql(demo, "SELECT DISTINCT is_default, preprocessing->>'band_hz' FROM blocks ORDER BY 1")
    assert bands == [(False, "[8.0,12.0]"), (True, "[0.5,45.0]")]


def test_only_models_are_bytes_and_every_table_has_a_key(demo):
    assert sql(demo, "SELECT table_name FROM duckdb_columns() WHERE data_type = 'BLOB' AND NOT internal") == [
        ("models",)
    ]
    query = "SELECT table_name FROM duckdb_tables() WHERE NOT has_primary_key "
    query += "AND table_name !~ 'features_.*'"
    # A primary key cannot be NULL, as are a comment's time and the night of an earlier release's deletion.
    unkeyed = {*EPOCH_KEYS, "activity", "format", "notes", "unpurged_nights"} - {"features"}
    assert {name for (name,) in sql(demo, query)} == unkeyed


def test_a_missing_value_is_null_and_undivided_sleep_is_not_n2(empty, lab):
    values = noise(90)
    values[3000:6000] = 0
    write_edf(lab / "a.edf", [Trace("C3", values)])
    (lab / "a.txt").write_text("W\nNREM\nREM")
    import_recordings(empty, [lab])
    assert sql(empty, "SELECT stage, label FROM epochs ORDER BY epoch") == [
        ("W", "W"),
        (None, "NREM"),
        ("REM", "REM"),
    ]
    assert sql(empty, "SELECT DISTINCT epoch FROM features WHERE value IS NULL") == [(1,)]


@pytest.mark.parametrize("format", ["parquet", "csv"])
def test_export_writes_the_views_and_the_reports_measures(empty, lab, tmp_path, format):
    write_cohort(lab)
    import_recordings(empty, [lab])
    editing.merge_people(empty, "P02", "P01")
    editing.set_person_attributes(empty, "P01", {"age": "30"})
    result = cli_here(empty.folder, "export", tmp_path / "out", "--format", format)
    read = pd.read_csv if format == "csv" else pd.read_parquet
    tables = {name: read(tmp_path / f"out/{name}.{format}") for name in result["rows"]}
    assert {name: len(table) for name, table in tables.items()} == result["rows"]
    assert result["rows"] == {"people": 2, "nights": 3, "measures": 3, "epochs": 120, "features": 120 * 69}
    assert tables["people"].iloc[0, :3].tolist() == ["P01", 2, 30]
    assert tables["features"]["value"].sum() == pytest.approx(
        sql(empty, "SELECT sum(value) FROM features")[0][0]
    )
    report = cli_here(empty.folder, "report", lab / "P03.txt")
    row = tables["measures"].iloc[2]
    assert {key: None if pd.isna(row[key]) else row[key] for key in report} == report


def test_export_replaces_only_its_own_files_and_keeps_text_as_text(empty, lab, tmp_path):
    for seed, name in enumerate(HOSTILE_NAMES):
        write_night(lab, name, seed=seed, epochs=4)
    import_recordings(empty, [lab])
    editing.set_person_attributes(empty, "=1+1", {name: name for name in (*HOSTILE_NAMES, 'a"b', "Person")})
    out = tmp_path / "it's out"
    for _ in range(2):
        somnoscope.export(empty, out, format="csv")
    for path in out.glob("*.csv"):
        cells = {cell for row in csv.reader(path.open()) for cell in row}
        assert "'=1+1" in cells and "=1+1" not in cells and HOSTILE_NAMES[2] in cells
    (out / "people.csv").write_text("my own")
    with pytest.raises(InputError, match=r"people\.csv.*--force"):
        engine.export(empty, out, format="csv")
    assert (out / "people.csv").read_text() == "my own"


def test_somnoscope_has_the_same_names_as_engine():
    assert [getattr(somnoscope, name) for name in engine.__all__] == [
        getattr(engine, name) for name in engine.__all__
    ]
    assert somnoscope.__all__ == engine.__all__ and not hasattr(somnoscope, "store")
