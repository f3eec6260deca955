"""Take the majority vote of several scorers, after Guillot et al. (2020).

Labels are (scorers, epochs), with -1 for an unscored epoch.
"""

import numpy as np

from engine.support.arrays import Array, mean_of_defined, ratio


def _votes_for_own_label(labels: Array) -> Array:
    """Return how many scorers gave each scorer's label, (scorers, epochs). Unscored counts as class 0."""
    n_classes = max(int(labels.max()), 0) + 1
    votes = np.array([(labels == label).sum(axis=0) for label in range(n_classes)])
    return np.take_along_axis(votes, np.maximum(labels, 0).astype(int), axis=0)


def _agreement_with_others(labels: Array) -> Array:
    """Return the mean share of the other scorers who gave each scorer's label, (scorers,)."""
    is_scored = labels >= 0
    n_agreeing = _votes_for_own_label(labels) - 1
    n_others = is_scored.sum(axis=0) - 1
    shares = np.where(is_scored, ratio(n_agreeing, n_others), np.nan)
    return np.nan_to_num(mean_of_defined(shares))


def majority_vote(labels: Array, without: int | None = None) -> tuple[Array, Array]:
    """Return each epoch's label and its share of the votes, both (epochs,). Scorer `without` has no vote.

    A tie goes to the scorer who agrees best with all the others, and between equals to the first.
    """
    ranking = np.argsort(-_agreement_with_others(labels), kind="stable")
    ranked_labels = labels[ranking[ranking != without]]
    is_scored = ranked_labels >= 0
    votes = _votes_for_own_label(ranked_labels) * is_scored
    winners = ranked_labels[votes.argmax(axis=0), np.arange(labels.shape[1])]
    return winners, ratio(votes.max(axis=0), is_scored.sum(axis=0))


def weighted_f1(truth: Array, predicted: Array, weights: Array) -> float:
    """Return F1 averaged over the classes by their support. All three are (epochs,), with none unscored."""
    n_classes = int(max(truth.max(), predicted.max())) + 1
    support = np.bincount(truth, weights, n_classes)
    n_predicted = np.bincount(predicted, weights, n_classes)
    true_positives = np.bincount(truth, weights * (truth == predicted), n_classes)
    f1 = ratio(2 * true_positives, support + n_predicted)
    return float(np.nansum(f1 * support) / support.sum())
