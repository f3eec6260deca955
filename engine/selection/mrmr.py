"""Select features by minimum redundancy and maximum relevance (mRMR)."""

import numpy as np

from engine.selection.histograms import BINS, class_information, discretise, joint_counts, mutual_information
from engine.selection.ranker import Ranker
from engine.support.arrays import Array

_REDUNDANCY_FLOOR = 0.01
"""Peng's floor keeps pure noise, which is redundant with nothing, from winning the quotient."""


class Mrmr(Ranker):
    """Run mRMR (Peng 2005), by the difference or the quotient of relevance and mean redundancy."""

    def __init__(self, count: int = 30, quotient: bool = False) -> None:
        self.count = count
        self.quotient = quotient

    def _rank(self, X: Array, y: Array, groups: Array | None, count: int) -> list[int]:
        bins = discretise(X)
        relevance = class_information(bins, y)
        order = [int(relevance.argmax())]
        redundancy = np.zeros(len(bins))
        n_compared = np.zeros(len(bins), int)
        while len(order) < count:
            # Redundancy only grows, so a partial sum bounds a score from above: only the leader needs more.
            upper_bound = self._score(relevance, redundancy, len(order))
            upper_bound[order] = -np.inf
            leader = int(upper_bound.argmax())
            while n_compared[leader] < len(order):
                chosen = order[n_compared[leader]]
                redundancy[leader] += mutual_information(joint_counts(bins[leader], bins[chosen], BINS))
                n_compared[leader] += 1
                upper_bound[leader] = self._score(relevance[leader], redundancy[leader], len(order))
                leader = int(upper_bound.argmax())
            order.append(leader)
        return order

    def _score(self, relevance: Array, redundancy: Array, n_chosen: int) -> Array:
        if self.quotient:
            return relevance / (redundancy / n_chosen + _REDUNDANCY_FLOOR)
        return relevance - redundancy / n_chosen
