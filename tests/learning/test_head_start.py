"""The starter as a peer of any run, and as a part of a recipe."""

import numpy as np
import pytest
from sklearn.metrics import cohen_kappa_score

import engine
from engine import InputError
from engine.importing.deletion import delete_person
from engine.scoring.training import exported_model
from engine.staging.head_start import blend_probabilities, local_classifier_weight
from engine.store.results import SavedModel
from tests.making import some_stages, write_cohort, write_stages
from tests.support import cli_here, labels_of, sql


@pytest.fixture
def three(empty, lab):
    write_cohort(lab)
    engine.import_recordings(empty, [lab])
    return empty


def test_the_local_classifiers_weight_grows_with_its_labels():
    people = np.repeat([0, 1, 2], 1000)
    shares = [
        local_classifier_weight(np.where(np.arange(3000) < labelled, 0, -1), people)
        for labelled in (6, 1000, 3000)
    ]
    assert shares == pytest.approx([0.01 / 3.01, 0.25, 0.5])


def test_blending_is_a_weighted_geometric_mean_that_skips_missing_inputs():
    lab = np.array([[0.2, 0.8], [np.nan] * 2, [0.3, 0.7]])
    starter = np.array([[0.8, 0.05, 0.05, 0.05, 0.05]] * 2 + [[np.nan] * 5])
    np.testing.assert_allclose(
        blend_probabilities(lab, starter, "sleep-wake", 0.5), [[0.5, 0.5], [0.8, 0.2], [0.3, 0.7]], 1e-5
    )


def test_a_run_beside_the_starter_is_what_score_gives(three, lab):
    summary = cli_here(three.folder, "evaluate", "--against-starter")
    staged = [engine.score_file(three, path).scoring.stages for path in sorted(lab.glob("*.edf"))]
    scored = [labels_of(three, name) for name in ("P01", "P02", "P03")]
    starter = summary["starter"]
    assert starter["kappa"] == pytest.approx(cohen_kappa_score(np.ravel(scored), np.ravel(staged)))
    assert starter["gain"] == pytest.approx(summary["kappa"] - starter["kappa"])
    assert [row["starter_kappa"] for row in starter["per_subject"]] == pytest.approx(
        list(map(cohen_kappa_score, scored, staged))
    )
    assert len(three.store.scorings.of("P01")) == 1
    assert sql(three, "FROM features WHERE feature LIKE 'starter%'") == []
    delete_person(three, "P01")
    assert sql(three, "SELECT count(*) FROM features_starter_v1") == [(80,)]


def test_a_held_out_persons_labels_reach_neither_part_and_a_model_scores_as_its_fold(three, lab, tmp_path):
    before = engine.evaluate(three, "head-start").predictions[0].probabilities
    assert np.abs(before - engine.evaluate(three, "fast").predictions[0].probabilities).max() > 0.3
    write_stages(lab / "P01.txt", some_stages(40, 99)[:25])
    engine.import_recordings(three, [lab])
    np.testing.assert_allclose(
        engine.evaluate(three, "head-start").predictions[0].probabilities, before, atol=1e-5
    )
    engine.train(three, engine.load_recipe("head-start").changed(cohort={"without": ["P01"]}), "m")
    (tmp_path / "model").write_bytes(exported_model(three, three.store.saved.find(SavedModel, "m")))
    scoring = engine.score_file(
        engine.Workspace(tmp_path / "other"), lab / "P01.edf", tmp_path / "model"
    ).scoring
    np.testing.assert_allclose(scoring.probabilities, before, atol=1e-3)


def test_the_learning_curve_ends_in_the_loso_of_each_stager(three):
    result = engine.run_study(three, "learning-curve")
    last = {row["stager"]: row["kappa"] for row in result["table"] if row["training_people"] == 2}
    assert last["Head start"] == pytest.approx(engine.evaluate(three, "head-start").summary()["kappa"])
    assert last["Your nights alone"] == pytest.approx(engine.evaluate(three, "fast").summary()["kappa"])
    assert f"the starter has kappa {last['The starter']:.2f}" in result["answer"]


def test_other_epochs_than_30_s_are_refused_at_once(real):
    with pytest.raises(InputError, match="only epochs of 30 s, and these last 5 s"):
        engine.evaluate(real, "head-start")
