"""The one LDA, against scikit-learn and against its formulas written out."""

import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.preprocessing import scale

from engine.classifiers.ensemble import self_training_scores
from engine.support.arrays import softmax
from engine.support.lda import SufficientStatistics, held_out_discriminants

RANDOM = np.random.default_rng(0)
Y = RANDOM.integers(0, 3, 600)
X = (RANDOM.normal(size=(600, 8)) + RANDOM.normal(size=(3, 8))[Y]) @ RANDOM.normal(size=(8, 8)) + 1000
FOLDS = np.arange(600) % 4


def reference_probabilities(X, is_training):
    """Return scikit-learn's probabilities for all rows, with z-scores from the training rows."""
    z_scores = (X - X[is_training].mean(axis=0)) / X[is_training].std(axis=0)
    lda = LinearDiscriminantAnalysis("lsqr", shrinkage=0.05).fit(z_scores[is_training], Y[is_training])
    return lda.predict_proba(z_scores)


def test_subtracting_a_fold_equals_refitting_without_it():
    held_out = held_out_discriminants(SufficientStatistics.by_fold(X, Y, FOLDS, 3))
    assert list(held_out) == [0, 1, 2, 3]
    for fold, discriminant in held_out.items():
        np.testing.assert_allclose(discriminant.probabilities(X), reference_probabilities(X, fold != FOLDS))


def test_unlabelled_rows_a_constant_column_and_an_absent_class_have_no_effect():
    is_labelled = FOLDS > 0
    with_constant = np.c_[np.where(is_labelled[:, None], X, np.nan), np.full(600, 0.1)]
    statistics = SufficientStatistics.from_labels(with_constant, np.where(is_labelled, Y, -1), 4)
    discriminant = statistics.discriminant(shrinkage=0)
    found = discriminant.probabilities(np.c_[X, RANDOM.normal(size=600)])
    expected = LinearDiscriminantAnalysis("lsqr").fit(scale(X)[is_labelled], Y[is_labelled])
    np.testing.assert_allclose(found[:, :3], expected.predict_proba(scale(X)), atol=1e-5)
    assert not found[:, 3].any()


@pytest.mark.parametrize("solver", ["discriminant", "mixed_precision_discriminant"])
def test_a_subset_of_the_columns_equals_refitting_on_them(solver):
    columns = np.array([6, 1, 3])
    moments = SufficientStatistics.from_labels(X, Y, 3).standardised()
    discriminant = getattr(moments, solver)(columns=columns)
    expected = reference_probabilities(X[:, columns], np.full(600, True))
    np.testing.assert_allclose(discriminant.probabilities(X), expected, atol=1e-8)


def test_self_training_is_an_lda_with_soft_labels_and_shrunken_means():
    soft_labels = softmax(2 * np.eye(3)[Y] + RANDOM.normal(size=(600, 3)))
    centred = X - X.mean(axis=0)
    counts = soft_labels.sum(axis=0)
    means = soft_labels.T @ centred / (counts[:, None] + 5)
    covariance = (centred.T @ centred - means.T @ np.diag(counts) @ means) / 600
    covariance = 0.9 * covariance + 0.1 * np.trace(covariance) / 8 * np.eye(8)
    offsets = centred[:, None] - means
    distances = np.einsum("eci,ij,ecj->ec", offsets, np.linalg.inv(covariance), offsets)
    expected = softmax(np.log(counts + 1) - distances / 2)
    np.testing.assert_allclose(softmax(self_training_scores(X, soft_labels)), expected, atol=1e-8)
