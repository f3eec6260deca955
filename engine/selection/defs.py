from typing import Any

import numpy as np

from engine.selection.criteria import Criterion
from engine.selection.wrapper import Wrapper, in_order_of_worth
from engine.support.arrays import Array

_CROSSOVER, _STEP = 0.5, 0.5


class DifferentialEvolution(Wrapper):
    """DEFS (Khushaba 2011): subsets evolve as vectors of feature numbers, and a roulette wheel, weighted
    towards the features of the better subsets, replaces any that a subset would hold twice."""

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

    def _search(self, criterion: Criterion, width: int, count: int) -> list[int]:
        random = np.random.default_rng(self.random_state)
        subsets = np.sort(
            [random.choice(width, count, replace=False) for _ in range(self.population)], axis=1
        )
        fitness = np.array([criterion.accuracy(subset) for subset in subsets])
        for _ in range(self.generations if count < width else 0):
            wheel = _wheel(subsets, fitness, width)
            for at in range(self.population):
                base, plus, minus = subsets[random.choice(self.population, 3, replace=False)]
                mutant = np.rint(base + _STEP * (plus - minus)).astype(int)
                trial = _repaired(
                    np.where(random.random(count) < _CROSSOVER, mutant, subsets[at]), wheel, random
                )
                if (accuracy := criterion.accuracy(trial)) >= fitness[at]:
                    subsets[at], fitness[at] = trial, accuracy
        return in_order_of_worth(criterion, subsets[fitness.argmax()].tolist())


def _wheel(subsets: Array, fitness: Array, width: int) -> Array:
    better = fitness >= fitness.mean()
    good, bad = (np.bincount(subsets[side].ravel(), minlength=width) for side in (better, ~better))
    return (good + 0.1) / (good + bad + 1)


def _repaired(trial: Array, wheel: Array, random: np.random.Generator) -> Array:
    kept = np.unique(trial[(trial >= 0) & (trial < len(wheel))])
    chances = wheel.copy()
    chances[kept] = 0
    spun = random.choice(len(wheel), len(trial) - len(kept), replace=False, p=chances / chances.sum())
    return np.sort(np.r_[kept, spun])
