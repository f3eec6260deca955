"""Measure how agreement with the scorer grows as ranked features are added, and choose how many to keep."""

from typing import Any

import numpy as np
from scipy.linalg import solve_triangular

from engine.selection.column_groups import ColumnGroups
from engine.selection.criteria import make_criterion
from engine.selection.inner_folds import inner_moments
from engine.support.arrays import Array, ratio, subsample
from engine.support.lda import Discriminant, StandardisedMoments

_MAX_ROWS = 30_000


def predictions_by_count(moments: StandardisedMoments, ranking: ColumnGroups, X: Array) -> Array:
    """Return (features, epochs) classes, predicted by LDA on the first feature, the first two, and so on.

    Whitened by the Cholesky factor, each column adds a term of its own to the scores, so one factorisation
    serves all the counts.
    """
    columns = np.concatenate(ranking)
    factor = np.linalg.cholesky(moments.shrunk_covariance(columns=columns))
    whitener = solve_triangular(factor, np.eye(len(columns)), lower=True)
    means = whitener @ moments.means[:, columns].T
    centred = np.subtract(X[:, columns], moments.centre[columns], dtype=np.float32)
    whitened = (whitener * moments.scale[columns]).astype(np.float32) @ centred.T

    scores = np.repeat(moments.finite_log_prior[:, None], len(X), axis=1)
    predicted = np.empty((len(ranking), len(X)), np.int8)
    start = 0
    for rank, feature_columns in enumerate(ranking):
        block = slice(start, start + len(feature_columns))
        # The whitened covariance is the identity, so the weights equal the means.
        scores += Discriminant.from_weights(means[block], means[block], 0).scores_by_class(whitened[block])
        predicted[rank] = scores.argmax(axis=0)
        start = block.stop
    return predicted


def agreement_by_count(
    X: Array, y: Array, groups: Array | None, ranking: ColumnGroups
) -> tuple[Array, Array]:
    """Return LDA's (features,) accuracy and kappa at each count, in inner folds of these rows' people."""
    fold_predictions = []
    fold_labels = []
    for moments, test in inner_moments(X, y, groups, subsample(len(X), _MAX_ROWS)):
        fold_predictions.append(predictions_by_count(moments, ranking, X[test]))
        fold_labels.append(y[test])
    predicted = np.hstack(fold_predictions)
    scored = np.concatenate(fold_labels)
    accuracy = (predicted == scored).mean(axis=1)
    class_shares = np.bincount(scored, minlength=int(y.max()) + 1) / len(scored)
    chance = class_shares[predicted].mean(axis=1)
    return accuracy, np.nan_to_num(ratio(accuracy - chance, 1 - chance))


def error_by_count(X: Array, y: Array, groups: Array | None, estimator: Any) -> Array:
    """Return a wrapper's (columns,) validation error with the first column, the first two, and so on."""
    labels = np.unique(y, return_inverse=True)[1]
    criterion = make_criterion(X, labels, groups, estimator)
    errors = []
    for column in range(X.shape[1]):
        errors.append(1 - criterion.accuracies_if_toggled([column])[0])
        criterion.toggle(column)
    return np.array(errors)


def smallest_count_within(kappas: Array, tolerance: float) -> int:
    """Return the smallest count whose kappa is within the tolerance of the best count's.

    The yardstick is not the kappa of all features: a wrapper chose its order on these very people, so its
    curve passes that value too early.
    """
    return int(np.argmax(kappas >= kappas.max() - tolerance)) + 1
