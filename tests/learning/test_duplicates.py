"""No split separates a night from its re-exported copy, although that has another name and person."""

import shutil

import numpy as np
import pytest

import engine
from engine import InputError, Recipe
from engine.cohort import set_aside
from engine.cohort.inputs import resolve_inputs
from engine.cohort.table import load_table
from engine.domain.notices import Code
from engine.evaluation.folds import make_folds
from engine.evaluation.runs import load_dataset
from engine.evaluation.selection_report import select
from engine.importing import editing
from engine.reports.methods_text import methods_paragraph
from engine.screening.live_score import LiveScore
from engine.staging.pipeline import Pipeline
from tests.making import Trace, noise, some_stages, staged_signal, write_edf, write_stages

PEOPLE = ("P01", "P02", "P03", "P04", "P05", "P06", "P07")
COPIES = {"P05": "P01", "P07": "P01"}
RECIPE = Recipe(families=["band_power"])


def write_noisy_night(folder, name):
    """Write a night whose labels are partly wrong, so that every training night changes the model."""
    seed = PEOPLE.index(COPIES.get(name, name))
    stages = some_stages(40, seed)
    values = staged_signal(stages, seed) + noise(1200, sd=30, seed=50 + seed)
    limit = 400 + 10 * PEOPLE.index(name)
    write_edf(folder / f"{name}.edf", [Trace("C3-M2", values, physical=(-limit, limit))])
    stages[::4] = some_stages(10, 100 + seed)
    write_stages(folder / f"{name}.txt", stages)


@pytest.fixture(scope="module")
def copied(tmp_path_factory):
    """Return a workspace with two copies of P01, which this module's tests must not edit."""
    folder = tmp_path_factory.mktemp("copied")
    for name in PEOPLE:
        write_noisy_night(folder / "lab", name)
    workspace = engine.Workspace(folder / "workspace")
    engine.import_recordings(workspace, [folder / "lab"])
    editing.set_person_attributes(workspace, "P05", {"sex": "F"})
    editing.set_person_attributes(workspace, "P02", {"sex": "F"})
    recordings = workspace.store.cohort.recordings().values()
    assert {each.id: each.duplicate_of for each in recordings if each.duplicate_of} == COPIES
    return workspace


def copy_of(workspace, folder):
    return engine.Workspace(shutil.copytree(workspace.folder, folder / "workspace"))


@pytest.fixture(scope="module")
def merged(copied, tmp_path_factory):
    """Return the same nights with the copies given to P01, which is what the folds should amount to."""
    workspace = copy_of(copied, tmp_path_factory.mktemp("merged"))
    for copy, original in COPIES.items():
        editing.merge_people(workspace, copy, original)
    return workspace


@pytest.mark.parametrize(
    "protocol",
    [
        {"name": "loso"},
        {"name": "grouped-k-fold", "folds": 3},
        {"name": "transfer", "by": "sex", "test": ["F"]},
        {"name": "set-aside", "test": ["P07"]},
        {"name": "epoch-k-fold"},
        {"name": "epoch-split"},
    ],
    ids=lambda protocol: protocol["name"],
)
def test_every_fold_tests_the_same_epochs_of_a_night_and_its_copies(copied, protocol):
    recipe = RECIPE.changed(protocol=protocol)
    dataset = load_dataset(copied, recipe)
    n_tested = 0
    for fold in make_folds(dataset, recipe.protocol, 0):
        is_tested = dict(zip(PEOPLE, fold.mask(len(dataset.y)).reshape(len(PEOPLE), -1), strict=True))
        for copy, original in COPIES.items():
            np.testing.assert_array_equal(is_tested[copy], is_tested[original])
        n_tested += is_tested["P01"].sum()
    assert n_tested


@pytest.mark.parametrize(
    "changes",
    [
        {"calibrate": True},
        {"calibrate": True, "hmm": True, "selector": {"name": "sfs", "count": 3, "vikor": True}},
        {
            "classifier": {"name": "ensemble", "options": {"rounds": 2}},
            "protocol": {"name": "grouped-k-fold", "folds": 2},
        },
    ],
    ids=["calibration", "selection", "ensemble"],
)
def test_inner_splits_are_those_of_one_person_with_three_nights(copied, merged, changes):
    recipe = RECIPE.changed(**changes)
    runs = [engine.evaluate(workspace, recipe) for workspace in (copied, merged)]
    for found, expected in zip(runs[0].predictions, runs[1].predictions, strict=True):
        np.testing.assert_array_equal(found.probabilities, expected.probabilities)


def test_the_live_score_and_a_selection_hold_the_copies_out_together(copied, merged):
    matrices = []
    for workspace in (copied, merged):
        table = load_table(workspace, RECIPE, resolve_inputs(workspace, RECIPE))
        live = LiveScore(table, RECIPE)
        matrices.append([live.by_person(kept).sum(axis=0) for kept in np.eye(len(table.columns), dtype=bool)])
    np.testing.assert_array_equal(*matrices)
    assert select(copied, RECIPE.changed(selector={"name": "mrmr", "count": 2})).folds == 5


def test_a_lone_person_is_split_by_time_without_the_copies(copied):
    recipe = RECIPE.changed(classifier={"name": "ensemble", "options": {"rounds": 2}}, scaling="none")
    probabilities = []
    for people in (["P01"], ["P01", "P05"]):
        dataset = load_dataset(copied, recipe.changed(cohort={"people": people}))
        probabilities.append(
            Pipeline().fit(dataset.rows, recipe, dataset).predict_proba(dataset.night_matrix(0))
        )
    np.testing.assert_allclose(*probabilities, atol=1e-4)
    with pytest.raises(InputError, match="P01 and P05, who share a recording"):
        engine.evaluate(copied, RECIPE.changed(cohort={"people": ["P01", "P05"]}))


def test_results_name_the_duplicates_that_they_use(copied):
    run = engine.evaluate(copied, RECIPE.changed(cohort={"without": ["P01"]}))
    study = engine.run_study(copied, "stage-pairs", RECIPE)
    for notes, names in ((run.notes, "P05 and P07"), (study["notes"], "P01 and P05 and P07")):
        nights, people = (note for note in notes if note.code is Code.DUPLICATE)
        assert f"The nights {names} look" in nights and f"treat {names} as one" in people
    assert "Duplicate recordings were kept" in methods_paragraph(run.saved)
    alone = engine.evaluate(copied, RECIPE.changed(cohort={"without": ["P01", "P05"]}))
    assert Code.DUPLICATE not in [note.code for note in alone.notes]


def test_a_run_that_split_the_copies_is_out_of_date(copied, tmp_path):
    workspace = copy_of(copied, tmp_path)
    workspace.store.cohort.change("P05", duplicate_of=None)
    run = engine.evaluate(workspace, RECIPE)
    workspace.store.cohort.change("P05", duplicate_of="P01")
    assert engine.open_run(workspace, run.id).changes == (
        "duplicate recordings would be grouped into other folds",
    )


def test_copies_stay_linked_when_their_original_is_deleted(copied, tmp_path):
    workspace = copy_of(copied, tmp_path)
    workspace.store.cohort.delete([workspace.store.cohort.recording("P01")])
    run = engine.evaluate(workspace, RECIPE.changed(protocol={"name": "set-aside", "test": ["P05"]}))
    assert list(run.by_person) == ["P05", "P07"]


def test_a_copy_is_set_aside_and_counted_with_its_original(copied, tmp_path):
    workspace = copy_of(copied, tmp_path)
    set_aside.set_aside(workspace, ["P05"])
    assert list(engine.evaluate(workspace, RECIPE).by_person) == ["P02", "P03", "P04", "P06"]
    for earlier, person in enumerate(["P05", "P01"]):
        run = engine.evaluate(workspace, RECIPE.changed(protocol={"name": "set-aside", "test": [person]}))
        assert (run.saved.earlier_tests, run.saved.n_tested, run.saved.n_subjects) == (earlier, 3, 7)
