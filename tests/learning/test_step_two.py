"""Selecting whole features, against plain refits, and on the real cohort."""

import queue
from types import SimpleNamespace

import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

import engine
from engine import Recipe
from engine.evaluation import metrics
from engine.evaluation.selection_report import select
from engine.evaluation.studies.study import compare_with_best
from engine.screening.live_score import KappaChange
from engine.screening.prefetch import Prefetcher
from engine.selection.counts import predictions_by_count, smallest_count_within
from engine.selection.criteria import LdaCriterion
from engine.selection.sequential import Sequential
from engine.support.lda import SufficientStatistics

RANDOM = np.random.default_rng(0)
Y = RANDOM.integers(0, 3, 900)
PEOPLE = np.arange(900) // 150
X = RANDOM.normal(size=(900, 12)) + RANDOM.normal(size=(900, 1))
X[:, 9] += Y  # This is a context copy of feature 1, whose base column is noise.
X[:, 3] += 0.6 * (Y == 1)
COLUMN_GROUPS = [np.arange(feature, 12, 4) for feature in range(4)]
SMALL = engine.load_recipe("two-step").changed(channels=["EEG"], families=["waveform"])


def test_each_count_is_a_plain_lda_on_those_features():
    moments = SufficientStatistics.from_labels(X[:600], Y[:600], 3).standardised()
    predicted = predictions_by_count(moments, COLUMN_GROUPS, X[600:])
    weights, biases = moments.discriminant()
    assert np.array_equal(predicted[-1], (X[600:] @ weights + biases).argmax(axis=1))
    for count in (2, 3):
        Z = (X / X[:600].std(axis=0))[:, np.concatenate(COLUMN_GROUPS[:count])]
        peer = LinearDiscriminantAnalysis(solver="lsqr", shrinkage=0.05).fit(Z[:600], Y[:600])
        assert (predicted[count - 1] == peer.predict(Z[600:])).mean() > 0.99


def test_sweeping_blocks_in_and_out_equals_solving_anew():
    criterion = LdaCriterion(X, Y, PEOPLE, 900, COLUMN_GROUPS)
    for toggled in (2, 0, 1, 2, 3, 0):
        subsets = [sorted(set(criterion.chosen) ^ {feature}) for feature in range(4)]
        for accuracy, subset in zip(criterion.accuracies_if_toggled(range(4)), subsets, strict=True):
            assert not subset or accuracy == pytest.approx(criterion.accuracy(subset))
        criterion.toggle(toggled)


@pytest.mark.parametrize("forward", [True, False])
def test_a_wrapper_finds_a_feature_that_is_informative_only_through_its_context(forward):
    assert Sequential(4, forward).rank_whole(X, Y, PEOPLE, COLUMN_GROUPS)[:2].tolist() == [1, 3]


def test_the_smallest_count_within_the_tolerance_is_chosen():
    assert smallest_count_within(np.array([0.5, 0.7, 0.757, 0.75, 0.761, 0.76]), 0.005) == 3


@pytest.mark.parametrize("name", ["mrmr", "sbs", "add-one", "defs"])
def test_a_selections_held_out_kappa_equals_the_runs(demo, name):
    recipe = SMALL.changed(selector={"name": name})
    selection = select(demo, recipe)
    run = engine.evaluate(demo, recipe).summary()
    whole = engine.evaluate(demo, recipe.changed(selector={"name": "none"})).summary()
    assert (selection.n_columns, len(selection.steps), whole["n_features"]) == (14, 14, 14)
    assert selection.expected.kappa == pytest.approx(run["kappa"])
    assert selection.expected.mean_count == run["n_features"] < 14
    assert selection.expected.kappa_of_all == pytest.approx(whole["kappa"]) == selection.steps[-1].kappa


def test_an_old_recipe_still_selects_single_columns(demo):
    old = '{"families": ["waveform"], "context": {"shifts": [1]}, "selector": {"name": "mrmr", "count": 5}}'
    selection = select(demo, Recipe.parse(old))
    assert (selection.chosen, selection.n_columns) == (5, 28)


def test_two_step_on_the_real_cohort(real):
    summary = engine.evaluate(real, "two-step").summary()
    assert summary["kappa"] >= 0.756 and summary["n_features"] <= 46


def test_khalighis_svm_finds_n1_in_the_real_cohort(real):
    recipe = engine.load_recipe("khalighi").changed(protocol={"name": "grouped-k-fold", "folds": 3})
    summary = engine.evaluate(real, recipe).summary()
    assert summary["per_stage"][1]["sensitivity"] > 0.15 and summary["kappa"] > 0.57


def matrices(errors):
    return np.array([[[500 - wrong, wrong], [wrong, 500 - wrong]] for wrong in errors])


def test_a_small_gain_for_everyone_is_real_and_a_large_one_for_a_few_is_noise():
    errors = np.array([20, 60, 100, 140, 180, 220])
    before = matrices(errors)
    steady = matrices(errors - 3)
    lucky = matrices(np.add(errors, [9, 9, 9, 9, -60, 9]))
    assert KappaChange.between(before, steady).verdict.startswith("a clear gain")
    assert KappaChange.between(before, lucky).gain > 0 and not KappaChange.between(before, lucky).is_clear
    assert KappaChange.between(before[:3], steady[:3]).verdict == "too few people to tell"
    # Unpaired, the worse one lies well within the better one's interval.
    assert metrics.interval(metrics.overall(metrics.resample_people(steady))["kappa"])[0] < metrics.kappa(
        before.sum(0)
    )
    assert not compare_with_best(dict(enumerate(steady)), dict(enumerate(before)))["tied_with_best"]


def test_entries_that_match_nothing_are_named(demo):
    recipe = Recipe(
        keep=["waveform", "band_power", "modwt", "EMG/waveform"],
        drop=["bandpower", "C3-M3/", "hjorth"],
        cohort={"without": ["Demo-01"]},
    )
    notes = [note for note in engine.evaluate(demo, recipe).notes if "matches nothing" in note]
    assert [note.split("'")[1] for note in notes] == ["Demo-01", "modwt", "bandpower", "C3-M3/"]
    assert "Did you mean 'demo-01'?" in notes[0] and "Did you mean 'band_power'?" in notes[2]


def test_next_clicks_are_prefetched_only_for_a_lone_user():
    asked = queue.Queue()
    prefetcher = Prefetcher()
    live = SimpleNamespace(by_person=asked.put)
    prefetcher.start("ann", live, ["first", "second"])
    assert [asked.get(timeout=30) for _ in range(2)] == ["first", "second"]
    prefetcher.start("ben", live, ["third"])
    with pytest.raises(queue.Empty):
        asked.get(timeout=0.4)
