"""What a release stored opens, whole, in every later one."""

import json
import zipfile

import duckdb
import numpy as np
import pytest

import engine
from engine import InputError
from engine.evaluation.studies import open_answer
from engine.hosting.accounts import Accounts
from engine.scoring.scorer import score_recording
from engine.scoring.training import load_model
from engine.store import database
from engine.store.location import FILE_NAME
from engine.store.results import SavedSelection, SavedStudy
from tests.serving import PASSWORD
from tests.support import ROOT


def unpacked(version, folder):
    with zipfile.ZipFile(ROOT / f"tests/formats/format-{version}.zip") as archive:
        archive.extractall(folder)
    return folder


def assert_whole(workspace):
    expected = json.loads((workspace.folder / "expected.json").read_text())
    store = workspace.store
    assert list(store.cohort.people()) == ["demo-01", "demo-02"]
    assert engine.open_run(workspace, "fast").summary()["kappa"] == expected["kappa"]
    for name, certainty in expected["scored"].items():
        scoring = score_recording(workspace, *load_model(workspace, name), store.cohort.recording("demo-01"))
        np.testing.assert_allclose(scoring.probabilities.max(axis=1), certainty, atol=2e-3)
    (corrected,) = (scoring for scoring in store.scorings.of("demo-01") if scoring.head.kind == "corrected")
    assert corrected.stages[3] == 4 and len(store.scorings.corrections(corrected.head.id)) == 1
    assert len(store.saved.of_kind(SavedSelection)[0].steps) == 5
    assert len(open_answer(workspace, store.saved.of_kind(SavedStudy)[0]).table) == 2
    assert Accounts(workspace.folder).sign_in("lab", PASSWORD, 1)


@pytest.mark.parametrize("version", range(1, len(database.MIGRATIONS) + 1))
def test_a_workspace_of_every_format_opens(tmp_path, version):
    assert_whole(engine.Workspace(unpacked(version, tmp_path)))


def test_a_migration_is_preceded_by_a_backup(tmp_path):
    assert_whole(engine.Workspace(unpacked(1, tmp_path)))
    with duckdb.connect(tmp_path / "before-migration-format-1.duckdb") as copy:
        assert copy.execute("FROM format").fetchall() == [(1,)]


def test_a_failed_migration_changes_nothing(tmp_path, monkeypatch):
    def failing(connection, folder):
        connection.execute("DELETE FROM people; SELECT nonsense")

    monkeypatch.setattr(database, "MIGRATIONS", [*database.MIGRATIONS, failing])
    with pytest.raises(duckdb.Error):
        engine.Workspace(unpacked(1, tmp_path))
    monkeypatch.undo()
    assert_whole(engine.Workspace(tmp_path))


def test_a_newer_format_is_refused_and_left_alone(tmp_path):
    path = unpacked(1, tmp_path) / FILE_NAME
    with duckdb.connect(path) as connection:
        connection.execute("UPDATE format SET version = 99")
    before = path.read_bytes()
    with pytest.raises(InputError, match="format 99"):
        engine.Workspace(tmp_path)
    assert path.read_bytes() == before
