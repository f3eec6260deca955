import numpy as np

from engine.selection.histograms import BINS, class_counts, discretise, joint_counts, mutual_information
from engine.selection.ranker import Ranker
from engine.support.arrays import Array


class Mrmr(Ranker):
    """Minimal redundancy, maximal relevance (Peng 2005), by difference or by quotient."""

    def __init__(self, count: int = 30, quotient: bool = False) -> None:
        self.count = count
        self.quotient = quotient

    def _rank(self, X: Array, y: Array, groups: Array | None, count: int) -> list[int]:
        bins = discretise(X)
        relevance = np.array([mutual_information(counts) for counts in class_counts(bins, y)])
        order = [int(relevance.argmax())]
        redundancy, compared = np.zeros(len(bins)), np.zeros(len(bins), int)
        while len(order) < count:
            # Redundancy only grows, so a partial sum bounds a score from above: only the leader needs more.
            bound = self._score(relevance, redundancy, len(order))
            bound[order] = -np.inf
            while compared[leader := int(bound.argmax())] < len(order):
                redundancy[leader] += mutual_information(
                    joint_counts(bins[leader], bins[order[compared[leader]]], BINS)
                )
                compared[leader] += 1
                bound[leader] = self._score(relevance[leader], redundancy[leader], len(order))
            order.append(leader)
        return order

    def _score(self, relevance: Array, redundancy: Array, chosen: int) -> Array:
        # Peng's floor keeps pure noise, which is redundant with nothing, from winning the quotient.
        return relevance / (redundancy / chosen + 0.01) if self.quotient else relevance - redundancy / chosen
