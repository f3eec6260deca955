"""From format 1 to 2, on a workspace that release d8bade0 itself writes as the tests run."""

import json
import shutil
import subprocess
import sys
import time
from types import SimpleNamespace

import numpy as np
import pytest

import engine
from engine import Recipe, import_recordings
from engine.cohort.freshness import changes_since, scoring_notes
from engine.domain.stages import Origin
from engine.evaluation.studies import open_answer
from engine.hosting import backup
from engine.hosting.accounts import Accounts
from engine.reports.sleep_report import report_of_scoring
from engine.scoring.training import import_model
from engine.store.results import SavedChoice, SavedModel, SavedRun, SavedSelection, SavedStudy
from tests.making import Trace, some_stages, staged_signal, write_edf, write_stages
from tests.serving import PASSWORD
from tests.support import RELEASE, ROOT, cli_inside, labels_of, people_of, sql, unpack_release
from tests.workspace.test_deletion import files_with


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    if not unpack_release(folder):
        pytest.skip(f"this checkout lacks the history back to {RELEASE}")
    return folder


@pytest.fixture(scope="module")
def written_by_the_release(checkout, tmp_path_factory):
    shutil.copy(ROOT / "tests/formats/lab_of_format_1.py", checkout)

    def write(*arguments):
        outside = tmp_path_factory.mktemp("format-1")
        script = [sys.executable, "lab_of_format_1.py", outside / "workspace", outside, *arguments]
        subprocess.run(script, cwd=checkout, check=True)
        assert sql(SimpleNamespace(folder=outside / "workspace"), "FROM format") == [(1,)]
        return outside

    return write


@pytest.fixture(scope="module")
def outside(written_by_the_release):
    return written_by_the_release()


@pytest.fixture
def old(outside, tmp_path):
    """Not yet opened."""
    return shutil.copytree(outside / "workspace", tmp_path / "old")


def as_json(value):
    return json.loads(json.dumps(value))


def assert_whole(workspace, outside):
    reported = json.loads((outside / "reported.json").read_text())
    store = workspace.store
    assert people_of(workspace) == {"P01": "anna", "P02": "anna"} | {
        n: n for n in ("P03", "P04", "sent", "unscored")
    }
    assert sql(workspace, "SELECT age, sex, lights_off_s FROM nights WHERE recording = 'P01'") == [
        (30, "F", 120)
    ]
    for name, summary in reported["runs"].items():
        now = engine.open_run(workspace, summary["run"]).summary()
        assert bool(now.pop("out_of_date")) == (name == "leaky") and now.pop("n_features") is None
        assert now.pop("earlier_tests") == 0
        assert now | {"notes": now["notes"][name == "leaky" :]} == summary
    marked = {head.name for head in store.saved.all() if changes_since(workspace, head)}
    assert marked == {"leaky", "leaky card"}
    for name, card in reported["cards"].items():
        now = store.saved.find(SavedModel, name).model_dump(mode="json")
        assert now["recipe"]["cohort"].pop("within") == {}  # fields that recipes have gained
        assert now["recipe"].pop("with_starter") is False
        assert [now["recipe"]["selector"].pop(name) for name in ("whole", "tolerance")] == [False, None]
        assert now.items() >= card.items()
    assert [
        step.model_dump(exclude={"kappa", "key"}) for step in store.saved.of_kind(SavedSelection)[0].steps
    ] == reported["selection"]
    answer = open_answer(workspace, store.saved.find(SavedStudy, reported["study"]["id"]))
    assert (answer.text, len(answer.table)) == (reported["study"]["answer"], len(reported["study"]["table"]))
    assert store.saved.find(SavedChoice, "mine").recipe == Recipe.from_link(reported["link"])
    assert set(store.scorings.all()) == set(reported["scorings"])
    for key, held in reported["scorings"].items():
        scoring = store.scorings.with_probabilities(key)
        night = store.cohort.recording(scoring.head.recording)
        report = report_of_scoring(scoring, night)  # which has gained measures
        corrections = store.scorings.corrections(key)
        assert not any(correction.against for correction in corrections)  # Two fields came with settling.
        assert held == {
            "name": scoring.head.name,
            "stages": scoring.stages.tolist(),
            "probabilities": None if scoring.probabilities is None else scoring.probabilities.tolist(),
            "corrections": as_json([correction[:-2] for correction in corrections]),
            "report": {measure: report[measure] for measure in held["report"]},
        }
        assert scoring_notes(night, scoring) == list(scoring.head.warnings)
    assert (
        engine.score_file(workspace, outside / "lab/unscored.edf", "current card").table().to_csv()
        == reported["scored"]
    )
    assert sql(workspace, "SELECT count(derivation) FROM blocks") == [(reported["n_blocks"],)]
    assert engine.extract(workspace) == 0 and Accounts(workspace.folder).sign_in("vic", PASSWORD, 1)


def test_everything_is_as_the_release_reported_it(old, outside):
    workspace = engine.Workspace(old)
    assert_whole(workspace, outside)
    assert (
        as_json(workspace.store.database.activity())
        == json.loads((outside / "reported.json").read_text())["log"]
    )
    assert sql(workspace, "SELECT count(*), count(DISTINCT channel) FROM features") == [(6 * 40 * 69 * 2, 2)]
    reviewed = {
        scoring.head.name: np.flatnonzero(scoring.origins != Origin.MODEL).tolist()
        for scoring in workspace.store.scorings.all().values()
        if scoring.origins.any()
    }
    assert reviewed == {
        "Model current card": [],
        "Model current card, corrected by ann": [3],
        "Model current card, corrected by ann, corrected by ben": [3, 5],
        "Run current, corrected by ann": [8],
    }


def test_an_old_backup_restores_and_an_old_model_file_scores_as_before(outside, empty, tmp_path):
    backup.restore(tmp_path / "restored", outside / "backup.zip")
    restored = engine.Workspace(tmp_path / "restored")
    assert_whole(restored, outside)
    import_model(restored, (outside / "model").read_bytes(), "file", "from the file")
    night = engine.score_file(restored, outside / "lab/unscored.edf", "from the file")
    assert night.table().to_csv() == json.loads((outside / "reported.json").read_text())["scored"]
    assert "training set" in " ".join(
        engine.score_file(empty, outside / "sent/sent.edf", outside / "model").warnings
    )


def test_migrated_facts_outlive_the_next_import(old, outside):
    workspace = engine.Workspace(old)
    result = import_recordings(workspace, [outside / "lab", outside / "sent"])
    assert (result.imported, result.computed, result.changes, result.errors) == ([], 0, [], [])
    assert sql(workspace, "SELECT id, unit FROM recordings WHERE unit IS NOT NULL") == [("P04", "mV")]
    assert_whole(workspace, outside)


def test_old_uploads_are_cleaned_and_a_deletion_reaches_the_copy_from_before_the_migration(old, tmp_path):
    workspace = engine.Workspace(old)
    assert files_with(workspace, "Haagse", tmp_path) == []
    assert engine.extract(workspace, ["hjorth"]) == 12
    assert (old / "before-migration-format-1.duckdb").exists()
    cli_inside(old, "delete", "anna")
    assert not list(old.glob("before-migration*"))
    used_anna = [head.name for head in workspace.store.saved.all() if head.deleted_nights == 2]
    assert len(used_anna) == len(workspace.store.saved.all()) - 1  # all but the saved choice


def test_model_labels_that_the_old_release_took_for_a_persons_are_not_trained_on(written_by_the_release):
    workspace = engine.Workspace(written_by_the_release("with the faults") / "workspace")
    assert labels_of(workspace, "P09") == [-1] * 40
    assert labels_of(workspace, "unscored") == [-1] * 3 + [4] + [-1] * 36
    assert "reference scoring of 1 night" in engine.open_run(workspace, "flattered").notes[0]


KILLED = """
import sys, engine
from engine.store.migrations import format_2
from engine.store.workspace import Workspace
print("ready", flush=True)
Workspace(sys.argv[1])
print("done", flush=True)
"""


def test_a_kill_in_mid_migration_loses_nothing(outside, tmp_path):
    def migrate(folder, kill_after=None):
        command = [sys.executable, "-c", KILLED, shutil.copytree(outside / "workspace", folder)]
        with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as process:
            process.stdout.readline()
            started = time.monotonic()
            if kill_after is not None:
                time.sleep(kill_after)
                process.kill()
            return process.stdout.readline() == "done\n", time.monotonic() - started

    seconds = migrate(tmp_path / "whole")[1]
    killed = 0
    for share in (0.02, 0.15, 0.4, 0.65, 0.9):
        killed += not migrate(tmp_path / str(share), share * seconds)[0]
        assert_whole(engine.Workspace(tmp_path / str(share)), outside)
    assert killed >= 2


_TRAIN_AND_SCORE = """
import engine, numpy, pathlib, sys
folder = pathlib.Path(sys.argv[1])
workspace = engine.Workspace(folder / "old")
engine.import_recordings(workspace, [folder / "lab"])
recipe = engine.Recipe(preprocessing={"band_hz": (0.3, 70)}, feature_transforms={"waveform": "arcsin-sqrt"})
engine.train(workspace, recipe.changed(families=["waveform"], classifier={"name": "logistic"}), "m")
numpy.save(folder / "scored", engine.score_file(workspace, folder / "lab/P0.edf", "m").scoring.probabilities)
"""


def test_an_old_model_keeps_its_filters_and_transforms(checkout, lab, tmp_path):
    for seed in range(3):
        stages = some_stages(40, seed)
        hum = 40 * np.cos(np.pi / 2 * np.arange(240_000)) * np.repeat(some_stages(40, 9 + seed), 6000)
        trace = Trace("C3-M2", np.repeat(staged_signal(stages, seed), 2) + hum, 200)
        write_stages(write_edf(lab / f"P{seed}.edf", [trace]).with_suffix(".txt"), stages)
    subprocess.run([sys.executable, "-c", _TRAIN_AND_SCORE, tmp_path], cwd=checkout, check=True)
    workspace = engine.Workspace(tmp_path / "old")
    then = np.load(tmp_path / "scored.npy")
    head = workspace.store.saved.find(SavedModel, "m")
    engine.train(workspace, head.recipe, "again")
    old, new = (
        engine.score_file(workspace, lab / "P0.edf", name).scoring.probabilities for name in ("m", "again")
    )
    np.testing.assert_allclose(old, then, atol=1e-4)
    assert np.abs(new - then).max() > 0.02 and not changes_since(workspace, head)
    assert "the mains notch was corrected" in changes_since(
        workspace, workspace.store.saved.of_kind(SavedRun)[-1]
    )
