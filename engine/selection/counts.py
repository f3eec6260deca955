"""How agreement grows as features are added in an order."""

import numpy as np
from scipy.linalg import solve_triangular

from engine.selection.criteria import inner_scatters
from engine.selection.sums import Scatter
from engine.selection.whole import Members
from engine.support.arrays import Array, ratio, subsample

_MOST_ROWS = 30_000


def predictions_by_count(scatter: Scatter, features: Members, X: Array) -> Array:
    """(features, epochs) classes by LDA on the first feature, the first two, and so on.

    In the Cholesky basis each column adds a term of its own to the scores, so one solve serves all counts.
    """
    columns = np.concatenate(features)
    whitener = solve_triangular(
        np.linalg.cholesky(scatter.shrunk(columns=columns)), np.eye(len(columns)), lower=True
    )
    means = whitener @ scatter.means[:, columns].T
    z = np.subtract(X[:, columns], scatter.centre[columns], dtype=np.float32)
    data = (whitener * scatter.scale[columns]).astype(np.float32) @ z.T
    scores = np.repeat(np.maximum(scatter.log_prior, -1e9)[:, None], len(X), axis=1)
    predicted, stops = np.empty((len(features), len(X)), np.int8), np.cumsum(list(map(len, features)))
    for at, stop in enumerate(stops):
        block = slice(stop - len(features[at]), stop)
        scores += means[block].T @ data[block] - (means[block] ** 2).sum(axis=0)[:, None] / 2
        predicted[at] = scores.argmax(axis=0)
    return predicted


def agreement_by_count(X: Array, y: Array, groups: Array | None, features: Members) -> tuple[Array, Array]:
    """(features,) accuracy and kappa at each count, in validation across the people of these rows."""
    rows, classes = subsample(len(X), _MOST_ROWS), int(y.max()) + 1
    folds = [
        (predictions_by_count(scatter, features, X[own]), y[own])
        for scatter, own in inner_scatters(X, y, groups, rows)
    ]
    predicted, truth = (np.concatenate(part, axis=-1) for part in zip(*folds, strict=True))
    accuracy, shares = (predicted == truth).mean(axis=1), np.bincount(truth, minlength=classes) / len(truth)
    chance = shares[predicted].mean(axis=1)
    return accuracy, np.nan_to_num(ratio(accuracy - chance, 1 - chance))


def fewest_within(kappas: Array, tolerance: float) -> int:
    """The smallest count that loses no more than this against the best, and so against all features.

    A wrapper chose its order on these very people, so its curve passes the last count's too early.
    """
    return int(np.argmax(kappas >= kappas.max() - tolerance)) + 1
