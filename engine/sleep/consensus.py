"""The majority of several scorers, after Guillot et al. (2020). Labels are (scorers, epochs), -1 unscored."""

import numpy as np

from engine.support.arrays import Array, mean_of_defined, ratio


def _votes(labels: Array) -> Array:
    """(classes, epochs)"""
    return np.array([(labels == label).sum(axis=0) for label in range(max(int(labels.max()), 0) + 1)])


def _agreement_with_the_rest(labels: Array) -> Array:
    """(scorers,) the mean share of the others' votes that each scorer's label has."""
    scored = labels >= 0
    allies = np.take_along_axis(_votes(labels), np.maximum(labels, 0).astype(int), axis=0) - 1
    shares = np.where(scored, ratio(allies, scored.sum(axis=0) - 1), np.nan)
    return np.nan_to_num(mean_of_defined(shares))


def majority(labels: Array, without: int | None = None) -> tuple[Array, Array]:
    """Each epoch's label and its share of the votes, both (epochs,). The scorer `without` has no vote.

    A tie goes to the scorer who agrees best with all the rest, and between equals to the first.
    """
    ranking = np.argsort(-_agreement_with_the_rest(labels), kind="stable")
    ordered = labels[ranking[ranking != without]]
    votes = np.take_along_axis(_votes(ordered), np.maximum(ordered, 0).astype(int), axis=0) * (ordered >= 0)
    winners = ordered[votes.argmax(axis=0), np.arange(labels.shape[1])]
    return winners, ratio(votes.max(axis=0), (ordered >= 0).sum(axis=0))


def weighted_f1(truth: Array, called: Array, weights: Array) -> float:
    """F1 averaged over the classes by their share. All three are (epochs,), and every epoch is scored."""
    size = int(max(truth.max(), called.max())) + 1
    true, claimed = (np.bincount(labels, weights, size) for labels in (truth, called))
    hits = np.bincount(truth, weights * (truth == called), size)
    return float(np.nansum(ratio(2 * hits, true + claimed) * true) / true.sum())
