import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn import metrics as reference

from engine.evaluation import metrics, statistics
from engine.evaluation.review_curve import without_learning
from engine.screening import feature_tables
from engine.staging import calibration
from engine.store.results import NightPrediction
from engine.support.arrays import softmax


@given(seed=st.integers(0, 10**6), present=st.integers(2, 5))
def test_agreement_equals_scikit_learns(seed, present):
    random = np.random.default_rng(seed)
    scored = random.integers(-1, present, 300)
    predicted = np.where(random.random(300) < 0.6, np.maximum(scored, 0), random.integers(0, present, 300))
    matrix = metrics.confusion(scored, predicted, 5)
    overall = metrics.overall(matrix)
    stages = metrics.by_stage(matrix)
    pair = (scored[scored >= 0], predicted[scored >= 0])
    specificity = [reference.recall_score(pair[0] != k, pair[1] != k) for k in range(present)]
    assert overall["kappa"] == pytest.approx(reference.cohen_kappa_score(*pair))
    assert overall["accuracy"] == pytest.approx(reference.accuracy_score(*pair))
    assert overall["macro_f1"] == pytest.approx(reference.f1_score(*pair, average="macro"))
    assert overall["balanced_accuracy"] == pytest.approx(
        (reference.balanced_accuracy_score(*pair) + np.mean(specificity)) / 2
    )
    np.testing.assert_allclose(stages["precision"][:present], reference.precision_score(*pair, average=None))


def test_intervals_equal_scipys_bootstrap_of_people():
    matrices = np.random.default_rng(0).integers(0, 30, (15, 3, 3)) + 60 * np.eye(3, dtype=int)
    expected = stats.bootstrap(
        [np.arange(15)],
        lambda people: metrics.kappa(matrices[people].sum(axis=0)),
        n_resamples=3000,
        method="percentile",
        rng=0,
    )
    found = metrics.interval(metrics.overall(metrics.resample_people(matrices))["kappa"])
    np.testing.assert_allclose(found, expected.confidence_interval, atol=0.004)


def test_tests_of_stage_pairs_and_anova_equal_scipys():
    y = np.arange(300) % 3
    X = np.random.default_rng(0).standard_normal((300, 2)) + 0.3 * y[:, None]
    table = statistics.stage_pair_tests(X, y, ["W", "N1", "N2"], ["a", "b"]).query("pair == 'W vs N2'")
    np.testing.assert_allclose(table[["t", "p"]].T, stats.ttest_ind(X[y == 0], X[y == 2]))
    np.testing.assert_allclose(statistics.anova(X, y), stats.f_oneway(*(X[y == k] for k in range(3))))


def test_mcnemar_by_hand():
    assert statistics.mcnemar(1, 9) == pytest.approx(2 * 11 / 1024)


def test_the_temperature_that_was_applied_is_found():
    random = np.random.default_rng(0)
    scores = random.normal(0, 2, (20000, 4))
    y = (scores + random.gumbel(size=scores.shape)).argmax(axis=1)
    assert calibration.fit_temperature(softmax(3 * scores), y) == pytest.approx(3, rel=0.03)
    assert (
        metrics.calibration_error(y, softmax(scores))
        < 0.015
        < metrics.calibration_error(y, softmax(3 * scores))
    )


def test_reviewing_corrects_the_least_certain_epochs_first():
    scored = np.arange(100) % 2
    probability_of_scored = np.r_[np.full(10, 0.45), np.full(10, 0.01), np.full(80, 0.9)]
    second = np.where(scored, probability_of_scored, 1 - probability_of_scored)
    prediction = NightPrediction("a", "a", np.arange(100), scored, np.c_[1 - second, second])
    reviewed = without_learning(prediction, (0, 0.05, 0.1, 0.2))
    assert [(predicted == scored).mean() for predicted in reviewed] == [0.8, 0.85, 0.9, 0.9]


def test_outliers_do_not_flatten_a_histogram():
    values = np.r_[np.random.default_rng(0).standard_normal(2000), np.full(40, 1e9), np.nan]
    limits = feature_tables.plot_range(values)
    counts = feature_tables.bin_counts(values, np.zeros(len(values), int), 1, limits)
    assert limits[1] < 6 and counts.sum() == 2040 and counts.max() < 0.15 * 2040
