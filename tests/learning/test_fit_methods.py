"""The allow-list for fitting from sufficient statistics, and the agreement of the strategies."""

import numpy as np
import pytest
from pydantic import BaseModel, create_model
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from engine import InputError, Recipe, load_recipe
from engine.evaluation import cross_validation
from engine.evaluation.folds import Fold
from engine.evaluation.runs import load_dataset
from engine.staging.fit_methods import FitMethod, choose_fit_method
from engine.staging.pipeline import Pipeline

SMALL = {"n_nights": 100, "n_people": 50}
LARGE = {"n_nights": 101, "n_people": 50}
FAST = load_recipe("fast").changed(channels=["EEG"], families=["waveform"])
BEST = FAST.changed(classifier={"name": "ensemble", "options": {"rounds": 5}}, calibrate=False)
NESTED_PARTS = [name for name, value in Recipe() if isinstance(value, BaseModel)]
LDA_METHODS = [FitMethod.ROWS, FitMethod.LDA_IN_MEMORY, FitMethod.STREAMED_LDA]


def with_new_field(model):
    """Return the same settings as an instance of a class that has one more field."""
    extended = create_model("Extended", __base__=type(model), made_up=(bool, False))
    return extended(**dict(model))


@pytest.mark.parametrize(
    ("name", "small", "large"),
    [
        ("fast", FitMethod.LDA_IN_MEMORY, FitMethod.STREAMED_LDA),
        ("head-start", FitMethod.LDA_IN_MEMORY, FitMethod.STREAMED_LDA),
        ("best", FitMethod.ROWS, FitMethod.STREAMED_ENSEMBLE),
        ("two-step", FitMethod.ROWS, FitMethod.ROWS),
    ],
)
def test_the_named_recipes_take_their_quickest_method(name, small, large):
    """If this fails after a recipe field was added, decide whether the allow-list should name the field."""
    assert choose_fit_method(load_recipe(name), **SMALL) is small
    assert choose_fit_method(load_recipe(name), **LARGE) is large
    assert choose_fit_method(load_recipe(name), n_nights=500, n_people=9) is small


@pytest.mark.parametrize("recipe", [FAST, BEST], ids=["lda", "ensemble"])
@pytest.mark.parametrize("part", [None, *NESTED_PARTS])
def test_an_unknown_field_at_any_depth_takes_the_general_path(recipe, part):
    if part is None:
        extended = with_new_field(recipe)
    else:
        extended = recipe.model_copy(update={part: with_new_field(getattr(recipe, part))})
    assert choose_fit_method(recipe, **LARGE).is_streamed
    assert choose_fit_method(extended, **SMALL) is FitMethod.ROWS
    assert choose_fit_method(extended, **LARGE) is FitMethod.ROWS


@pytest.mark.parametrize(
    "change",
    [
        {"transform": "log"},
        {"scaling": "quantile"},
        {"scaling": "made-up"},
        {"selector": {"name": "mrmr"}},
        {"selector": {"prune": True}},
        {"balance": True},
        {"hmm": True},
        {"protocol": {"name": "epoch-split"}},
        {"classifier": {"name": "lda-centre"}},
        {"classifier": {"options": {"made_up": 1}}},
        {"classifier": {"name": "ensemble"}, "calibrate": True},
    ],
    ids=str,
)
def test_a_value_that_statistics_cannot_honour_takes_the_general_path(change):
    assert choose_fit_method(FAST.changed(**change), **LARGE) is FitMethod.ROWS


def test_the_cross_validator_hands_an_unknown_field_to_the_pipeline(demo, monkeypatch):
    fitted_recipes = []
    fit = Pipeline.fit

    def recording_fit(self, rows, recipe, *arguments):
        fitted_recipes.append(recipe)
        return fit(self, rows, recipe, *arguments)

    monkeypatch.setattr(Pipeline, "fit", recording_fit)
    dataset = load_dataset(demo, FAST)
    cross_validation.cross_validate(dataset, FAST)
    assert fitted_recipes == []
    extended = with_new_field(FAST)
    cross_validation.cross_validate(dataset, extended)
    assert fitted_recipes == [extended] * len(dataset.people)


@pytest.fixture
def probabilities_by(monkeypatch):
    """Return a function that cross-validates by a given method, whatever the size of the cohort."""

    def cross_validate(method, dataset, recipe):
        monkeypatch.setattr(cross_validation, "choose_fit_method", lambda *_: method)
        predictions = cross_validation.cross_validate(dataset, recipe).predictions
        return np.vstack([prediction.probabilities for prediction in predictions])

    return cross_validate


@pytest.mark.parametrize("method", LDA_METHODS)
def test_each_lda_strategy_equals_scikit_learn(demo, probabilities_by, method):
    recipe = FAST.changed(calibrate=False, classifier={"options": {"shrinkage": 0.2}})
    dataset = load_dataset(demo, recipe)
    rows = dataset.rows
    reference = make_pipeline(StandardScaler(), LinearDiscriminantAnalysis("lsqr", shrinkage=0.2))
    expected = cross_val_predict(
        reference,
        rows.X.astype(float),
        rows.y,
        groups=rows.people,
        cv=LeaveOneGroupOut(),
        method="predict_proba",
    )
    np.testing.assert_allclose(probabilities_by(method, dataset, recipe), expected, atol=1e-4)


@pytest.mark.parametrize("method", LDA_METHODS[1:])
def test_the_lda_strategies_calibrate_alike(demo, probabilities_by, method):
    # With three people, the streamed strategy's five inner folds and the others' three are the same.
    recipe = FAST.changed(cohort={"without": ["demo-04"]})
    dataset = load_dataset(demo, recipe)
    expected = probabilities_by(FitMethod.ROWS, dataset, recipe)
    np.testing.assert_allclose(probabilities_by(method, dataset, recipe), expected, atol=1e-3)
    uncalibrated = probabilities_by(method, dataset, recipe.changed(calibrate=False))
    assert np.abs(uncalibrated - expected).max() > 0.1


def test_the_streamed_ensemble_equals_refitting_when_it_samples_every_night(demo, probabilities_by):
    dataset = load_dataset(demo, BEST)
    streamed = probabilities_by(FitMethod.STREAMED_ENSEMBLE, dataset, BEST)
    refitted = probabilities_by(FitMethod.ROWS, dataset, BEST)
    assert np.abs(streamed - refitted).mean() < 0.005
    assert (streamed.argmax(axis=1) == refitted.argmax(axis=1)).mean() > 0.99


@pytest.mark.parametrize("method", FitMethod)
def test_a_fold_without_training_labels_is_refused_by_every_method(demo, method):
    dataset = load_dataset(demo, FAST)
    every_label = Fold("all", np.flatnonzero(dataset.y >= 0))
    with pytest.raises(InputError, match="no scored epoch"):
        cross_validation.make_strategy(method, dataset, [FAST], [every_label])
