"""Select features by differential evolution (DEFS)."""

from typing import Any

import numpy as np

from engine.selection.criteria import Criterion
from engine.selection.wrapper import Wrapper, rank_by_forward_selection
from engine.support.arrays import Array

_CROSSOVER_RATE = 0.5
_DIFFERENTIAL_WEIGHT = 0.5


class DifferentialEvolution(Wrapper):
    """Run DEFS (Khushaba 2011), in which subsets evolve as vectors of feature indices.

    A roulette wheel, weighted towards the features of the better subsets, replaces any index that a subset
    would hold twice.
    """

    validation_rows = 4000

    def __init__(
        self,
        count: int = 30,
        population: int = 30,
        generations: int = 60,
        estimator: Any = None,
        random_state: int = 0,
    ) -> None:
        self.count = count
        self.population = population
        self.generations = generations
        self.estimator = estimator
        self.random_state = random_state

    def _search(self, criterion: Criterion, n_candidates: int, count: int) -> list[int]:
        random = np.random.default_rng(self.random_state)
        draws = [random.choice(n_candidates, count, replace=False) for _ in range(self.population)]
        subsets = np.sort(draws, axis=1)
        fitness = np.array([criterion.accuracy(subset) for subset in subsets])
        generations = self.generations if count < n_candidates else 0
        for _ in range(generations):
            weights = _roulette_weights(subsets, fitness, n_candidates)
            for member in range(self.population):
                base, plus, minus = subsets[random.choice(self.population, 3, replace=False)]
                mutant = np.rint(base + _DIFFERENTIAL_WEIGHT * (plus - minus)).astype(int)
                crossed = np.where(random.random(count) < _CROSSOVER_RATE, mutant, subsets[member])
                trial = _repair(crossed, weights, random)
                accuracy = criterion.accuracy(trial)
                if accuracy >= fitness[member]:
                    subsets[member] = trial
                    fitness[member] = accuracy
        return rank_by_forward_selection(criterion, subsets[fitness.argmax()].tolist())


def _roulette_weights(subsets: Array, fitness: Array, n_candidates: int) -> Array:
    """Return (candidates,) weights, high for features that mostly occur in the better subsets."""
    is_better = fitness >= fitness.mean()
    in_better = np.bincount(subsets[is_better].ravel(), minlength=n_candidates)
    in_worse = np.bincount(subsets[~is_better].ravel(), minlength=n_candidates)
    return (in_better + 0.1) / (in_better + in_worse + 1)


def _repair(trial: Array, weights: Array, random: np.random.Generator) -> Array:
    """Replace the indices that are repeated or out of range with draws from the roulette wheel."""
    valid = np.unique(trial[(trial >= 0) & (trial < len(weights))])
    weights = weights.copy()
    weights[valid] = 0
    drawn = random.choice(len(weights), len(trial) - len(valid), replace=False, p=weights / weights.sum())
    return np.sort(np.r_[valid, drawn])
