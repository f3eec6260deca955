"""Revising unreviewed epochs from a person's corrections, through `Corrector` and `score --known`."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax
from sklearn.linear_model import LogisticRegression

import engine
from engine import InputError, Recipe
from engine.cohort.scorers import scorers_of
from engine.domain.access import Actor
from engine.domain.stages import STAGE_NAMES, Origin
from engine.importing.deletion import delete_person
from engine.importing.editing import set_reference
from engine.recordings.hypnograms import read_hypnograms
from engine.reports.html_report import night_report
from engine.scoring import review
from engine.scoring.correcting import Corrector, blank_scoring
from engine.scoring.scorer import load_stager, score_recording
from engine.staging import revision
from tests.making import some_stages, write_cohort, write_night, write_stages
from tests.support import HOSTILE_NAMES, cli_here, labels_of, sql

STAGES = some_stages(120, 7)
WEAK = Recipe(families=["hjorth"], classifier={"name": "logistic", "options": {"C": 0.002}})


@pytest.fixture
def lab_of_four(empty, lab):
    write_cohort(lab)
    engine.import_recordings(empty, [lab])
    engine.train(empty, WEAK, "weak")
    write_night(lab, "P04", seed=7, stages=STAGES)
    engine.import_recordings(empty, [lab])
    return empty


def apply_step(workspace, scoring, step, *arguments, learns=True):
    """Call a method of `Corrector`, and return the user's copy of the scoring and the corrector."""
    scorings = workspace.store.scorings
    corrector = Corrector(workspace, workspace.store.cohort.recording("P04"), scoring, learns)
    getattr(corrector, step)(*arguments)
    return scorings.with_probabilities(scorings.own_correction_id(scoring.head)), corrector


def test_from_uniform_probabilities_a_revision_is_a_ridge_logistic_regression(monkeypatch):
    random = np.random.default_rng(0)
    X = random.normal(size=(90, 4))
    y = np.arange(90) % 3
    X[:, 0] += y
    monkeypatch.setattr(revision, "_NEIGHBOUR_TERMS", (revision._NeighbourTerm(1e-12, 3.0),))
    revised = revision.revise_probabilities(np.full((90, 3), 1 / 3), X, np.where(np.arange(90) < 45, y, -1))
    design = np.c_[X * np.sqrt(2 / 4), np.full(90, np.sqrt(0.3))]
    expected = LogisticRegression(fit_intercept=False).fit(design[:45], y[:45]).predict_proba(design)
    np.testing.assert_allclose(revised[45:], expected[45:], atol=5e-3)


def test_a_reviewed_epoch_pulls_its_neighbours_most():
    probabilities = np.tile(softmax([0.3, 0]), (201, 1))
    probabilities[50] = np.nan
    second = revision.revise_probabilities(
        probabilities, np.empty((201, 0)), np.where(np.arange(201) == 100, 1, -1)
    )[:, 1]
    assert second[99] == pytest.approx(second[101], abs=1e-3)
    assert np.isnan(second[50])
    assert second[101] > second[105] > second[130] > second[200] > probabilities[0, 1]


@pytest.mark.parametrize("stager", ["weak", None, "run"])
def test_corrections_improve_the_other_epochs_and_undo_reverts_them(lab_of_four, stager):
    workspace = lab_of_four
    recording = lab_of_four.store.cohort.recording("P04")
    if stager == "run":
        first = review.scoring_of_run(workspace, engine.evaluate(workspace, WEAK), recording)
    else:
        first = score_recording(workspace, *load_stager(workspace, stager), recording)
    states = [first]
    reviewed = []
    for _ in range(12):
        epoch = int(review.review_order(states[-1], recording)[0])
        reviewed.append(epoch)
        copy, corrector = apply_step(workspace, states[-1], "restage", epoch, epoch, int(STAGES[epoch]))
        assert np.array_equal(copy.stages[reviewed], STAGES[reviewed])
        assert len(set(reviewed)) == len(reviewed)
        assert set(corrector.revised) == set(np.flatnonzero(copy.stages != states[-1].stages)) - {epoch}
        states.append(copy)
    rest = np.setdiff1d(np.arange(120), reviewed)
    assert (copy.stages == STAGES)[rest].sum() > (first.stages == STAGES)[rest].sum() + 5
    assert (copy.truth[rest] == -1).all()
    assert np.array_equal(copy.stages[rest], copy.probabilities[rest].argmax(1))
    assert np.array_equal(workspace.store.scorings.all()[first.head.id].stages, first.stages)

    unrevised = apply_step(workspace, copy, "revise", learns=False)[0]
    assert np.array_equal(unrevised.stages[rest], first.stages[rest])
    for earlier in reversed(states[:-1]):
        copy = apply_step(workspace, copy, "undo")[0]
        assert copy.digest == earlier.digest
        np.testing.assert_allclose(copy.probabilities, earlier.probabilities, atol=1e-6)


def test_a_copy_of_a_run_that_was_corrected_without_learning_can_learn(lab_of_four):
    workspace = lab_of_four
    recording = lab_of_four.store.cohort.recording("P04")
    held_out = review.scoring_of_run(workspace, engine.evaluate(workspace, WEAK), recording)
    copy = workspace.store.scorings.with_probabilities(workspace.store.scorings.correct(held_out, 0, 4))
    copy = apply_step(workspace, copy, "restage", 1, 30, 3)[0]
    assert (copy.stages != held_out.stages)[31:].any()
    for _ in range(2):
        copy = apply_step(workspace, copy, "undo")[0]
    assert copy.digest == held_out.digest


def test_a_night_is_scored_by_hand_with_ranges_and_artefacts(lab_of_four):
    workspace = lab_of_four
    recording = lab_of_four.store.cohort.recording("P04")
    copy = blank_scoring(workspace, recording)
    for step in ((0, 9, 0), (10, 114, 2), (50, 50, -1), (20, 29, 3)):
        copy = apply_step(workspace, copy, "restage", *step)[0]
    copy = apply_step(workspace, copy, "undo")[0]
    expected = [0] * 10 + [2] * 40 + [-1] + [2] * 64 + [-1] * 5
    assert copy.stages.tolist() == expected
    assert (copy.origins[~copy.is_artefact] == Origin.SCORER).all()
    assert len(scorers_of(workspace, recording)) == 2
    set_reference(workspace, "P04", copy.head.id)
    assert labels_of(workspace, "P04") == expected


def test_notes_are_each_persons_own_stay_text_and_go_with_the_person(lab_of_four):
    workspace = lab_of_four
    recording = lab_of_four.store.cohort.recording("P04")
    ann = engine.Workspace(workspace.folder, actor=Actor("ann", "analyst")).store.notes
    for epoch, text in (
        (3, "first"),
        (3, HOSTILE_NAMES[0]),
        (9, "gone"),
        (9, " "),
        (None, "old"),
        (None, "Snores"),
    ):
        ann.write(recording, epoch, text)
    workspace.store.notes.write(recording, 3, "mine")
    assert sorted(note.text for note in ann.of("P04")) == [HOSTILE_NAMES[0], "Snores", "mine"]
    page = night_report(workspace, recording, workspace.store.scorings.reference_of(recording)).decode()
    assert "Comment by ann" in page
    assert "22:31:30" in page
    assert "&lt;img" in page
    assert "<img src=x" not in page
    with pytest.raises(InputError, match="analyst"):
        engine.Workspace(workspace.folder, actor=Actor("v", "viewer")).store.notes.write(recording, 1, "no")
    delete_person(workspace, "P04")
    assert sql(workspace, "FROM notes") == []


def test_score_known_keeps_a_persons_epochs_and_learns_from_them(lab_of_four, lab, tmp_path):
    known = tmp_path / "known.txt"
    out = tmp_path / "out.csv"
    known.write_text(
        "\n".join(STAGE_NAMES[stage] if epoch % 6 == 0 else "?" for epoch, stage in enumerate(STAGES))
    )
    command = (lab_of_four.folder, "score", lab / "P04.edf", "--model", "weak", "--out", out)
    cli_here(*command)
    alone = pd.read_csv(out)["stage"]
    for _ in range(2):  # it replaces its own output
        result = cli_here(*command, "--known", known)
    table = pd.read_csv(out)
    truth = np.array(STAGE_NAMES)[STAGES]
    assert "20 epochs were kept from known.txt" in " ".join(result["warnings"])
    assert (table["origin"] == np.where(table["epoch"] % 6, "model", "scorer")).all()
    assert (table["stage"] == truth)[::6].all()
    assert (table["stage"] == truth).sum() > (alone == truth).sum() + 20
    with pytest.raises(InputError, match="--force"):
        cli_here(*command)
    with pytest.raises(InputError, match="no person scored"):
        engine.score_file(lab_of_four, lab / "P04.edf", "weak").table().to_csv(known, index=False)
        cli_here(*command, "--known", known)
    with pytest.raises(InputError, match="one night"):
        cli_here(lab_of_four.folder, "score", lab, "--known", known)


def test_known_epochs_off_the_grid_move_the_grid(lab_of_four, lab, tmp_path):
    (tmp_path / "late.csv").write_text("onset,duration,stage\n612,30,N3\n642,30,N3\n672,30,REM")
    table = engine.score_file(lab_of_four, lab / "P04.edf", "weak", known=tmp_path / "late.csv").table()
    assert table.query("origin == 'scorer'")[["onset", "stage"]].values.tolist() == [
        [612, "N3"],
        [642, "N3"],
        [672, "REM"],
    ]


def test_an_export_that_is_partly_a_scorers_reads_back_whole(lab_of_four, lab, tmp_path):
    known = write_stages(tmp_path / "known.txt", STAGES[:60])
    scored_night = engine.score_file(lab_of_four, lab / "P04.edf", "weak", known=known)
    scored_night.table().to_csv(tmp_path / "out.csv", index=False)
    read_back = read_hypnograms(tmp_path / "out.csv")[0]
    assert np.array_equal(read_back.stages, scored_night.scoring.stages)
    assert read_back.origins.tolist() == [0] * 60 + [1] * 60
