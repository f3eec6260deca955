"""Streamed training, which large cohorts use, on a cohort that is small enough to check it in memory."""

import numpy as np
import pytest

import engine
from engine.evaluation.runs import load_dataset
from engine.staging import fit_methods, streaming
from engine.staging.dataset import Dataset
from engine.staging.pipeline import Pipeline
from tests.learning.test_validation import relabel

LIGHT = {"families": ["waveform"], "protocol": {"name": "grouped-k-fold", "folds": 3}}
BEST = engine.load_recipe("best").changed(classifier={"options": {"rounds": 10}}, **LIGHT)


@pytest.fixture
def as_if_large(monkeypatch):
    def switch():
        monkeypatch.setattr(fit_methods, "MAX_NIGHTS_IN_MEMORY", 12)
        monkeypatch.setattr(streaming, "_SAMPLED_NIGHTS", 14)
        monkeypatch.setattr(Dataset, "rows", property(lambda self: pytest.fail("all rows were made")))

    return switch


def test_streamed_statistics_give_the_lda_of_the_training_people(real, as_if_large):
    recipe = engine.load_recipe("fast").changed(**LIGHT)
    dataset = load_dataset(real, recipe)
    in_memory = Pipeline().fit(dataset.rows.without(dataset.night_of < 2), recipe, dataset)
    as_if_large()
    training = streaming.CohortStatistics.of(dataset) - streaming.CohortStatistics.of(dataset, [0, 1])
    streamed = streaming.fit_streamed(dataset, recipe, training, [0, 1])
    assert streamed.temperature_ == pytest.approx(in_memory.temperature_, rel=0.15)
    streamed.temperature_ = in_memory.temperature_
    X = dataset.night_matrix(0)
    np.testing.assert_allclose(streamed.predict_proba(X), in_memory.predict_proba(X), atol=1e-3)


@pytest.mark.parametrize("protocol", [{"name": "loso"}, LIGHT["protocol"]])
def test_fast_decides_alike_and_leaks_nothing_without_holding_the_rows(real, as_if_large, protocol):
    recipe = engine.load_recipe("fast").changed(families=["waveform"], protocol=protocol)
    recording = next(iter(real.store.cohort.recordings().values()))
    real.store.cohort.change(recording.id, trim_wake=True)
    in_memory = engine.evaluate(real, recipe)
    as_if_large()
    run = engine.evaluate(real, recipe)
    for prediction, expected in zip(run.predictions, in_memory.predictions, strict=True):
        assert (prediction.probabilities.argmax(axis=1) == expected.probabilities.argmax(axis=1)).all()
    error, in_memory_error = (each.summary()["calibration_error"] for each in (run, in_memory))
    uncalibrated_error = engine.evaluate(real, recipe.changed(calibrate=False)).summary()["calibration_error"]
    assert error < min(in_memory_error + 0.01, uncalibrated_error / 2)
    recording = real.store.cohort.recording(run.predictions[-1].recording)
    relabel(real, recording, np.roll(run.predictions[-1].scored, 200))
    again = engine.evaluate(real, recipe).predictions
    np.testing.assert_allclose(again[-1].probabilities, run.predictions[-1].probabilities, atol=1e-6)
    assert not np.allclose(again[0].probabilities, run.predictions[0].probabilities, atol=1e-3)


def test_best_agrees_as_well_leaks_nothing_and_trains(real, shared, as_if_large):
    in_memory = engine.evaluate(real, BEST)
    as_if_large()
    run = engine.evaluate(real, BEST)
    assert run.saved.kappa == pytest.approx(in_memory.saved.kappa, abs=0.015)
    recording = real.store.cohort.recording(run.predictions[0].recording)
    assert engine.train(real, BEST, "m")["n_subjects"] == 15
    stages = engine.score_file(real, recording.path, "m").scoring.stages
    assert (stages == run.predictions[0].scored).mean() > 0.7
    relabel(real, recording, np.roll(run.predictions[0].scored, 200))
    again = engine.evaluate(real, BEST).predictions[0].probabilities
    np.testing.assert_allclose(again, run.predictions[0].probabilities, atol=1e-3)
