"""The rows and columns that a recipe learns from."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.cohort.table import FeatureTable, NightFeatures, silent_epochs
from engine.domain.recipe import Recipe
from engine.domain.stages import TASKS
from engine.features.context import ContextPlan
from engine.support.arrays import Array, run_bounds
from engine.support.parallel import map_threads

_BYTES_FOR_FOLDS = 4 * 2**30


@dataclass(frozen=True)
class Rows:
    """Whole nights in order. `X` is (epochs, columns); the rest are (epochs,) numbers from 0.

    `y` is -1 for an epoch that must not be learned from.
    """

    X: Array
    y: Array
    nights: Array
    people: Array

    def where(self, mask: Array) -> "Rows":
        """A copy of the epochs that `mask`, (epochs,), marks."""
        return Rows(self.X[mask], self.y[mask], self.nights[mask], self.people[mask])

    def without(self, held_out: Array) -> "Rows":
        """The epochs that `held_out`, (epochs,), marks lose their labels; a wholly held-out night goes."""
        y = np.where(held_out, -1, self.y)
        remaining_nights = np.unique(self.nights[~held_out])
        return Rows(self.X, y, self.nights, self.people).where(np.isin(self.nights, remaining_nights))

    def night_slices(self) -> list[slice]:
        """The stretch of rows that each night takes up, in order."""
        return [slice(first, last) for first, last in zip(*run_bounds(self.nights), strict=True)]


@dataclass(frozen=True)
class Dataset:
    """A table's analysed epochs, night after night. `people` and `classes` name the numbers in the arrays."""

    table: FeatureTable
    plan: ContextPlan
    people: list[str]
    classes: tuple[str, ...]
    y: Array
    """(epochs,), like the next three; -1 for an epoch that must not be learned from."""
    night_of: Array
    person_of: Array
    has_signal: Array
    """Where every channel works. The others are neither learned from nor tested."""

    def of_night(self, at: int) -> Array:
        """(the night's epochs, columns) with their context, as float32."""
        night = self.table.nights[at]
        return self.plan.expand(night.values, night.span)[slice(*night.span)]

    def rows_of(self, nights: Sequence[int]) -> Rows:
        """`nights` are in order."""
        rows = np.isin(self.night_of, nights)
        X, first = np.empty((rows.sum(), len(self.plan.sources)), np.float32), 0
        for values in map_threads(self.of_night, nights):
            X[first : first + len(values)] = values
            first += len(values)
        return Rows(X, self.y[rows], self.night_of[rows], self.person_of[rows])

    @cached_property
    def rows(self) -> Rows:
        """Made on first use, as the context makes them five to eight times the size of the table."""
        return self.rows_of(range(len(self.table.nights)))

    def with_rows(self) -> "Dataset":
        """Itself, once its rows are made: before threads share it, or each might make them."""
        _ = self.rows
        return self

    @cached_property
    def starter(self) -> Array:
        """(epochs, stages) probabilities, for a recipe that joins the starter."""
        return np.vstack([np.asarray(night.starter)[slice(*night.span)] for night in self.table.nights])

    @cached_property
    def slices(self) -> list[slice]:
        return [slice(first, last) for first, last in zip(*run_bounds(self.night_of), strict=True)]

    @cached_property
    def labels(self) -> list[str]:
        """A readable name for each column of `rows.X`, context included."""
        return self.plan.labels(self.table.columns)

    @property
    def folds_at_once(self) -> int:
        """Each fold holds about two copies of the rows."""
        size = 4 * len(self.y) * len(self.plan.sources)
        return max(2 if size < _BYTES_FOR_FOLDS / 4 else 1, _BYTES_FOR_FOLDS // (2 * size))

    @property
    def costs(self) -> Array:
        """(columns,): rough milliseconds per epoch of each column's family; 0 for the time of night."""
        return np.array([column.family.cost for column in self.table.columns] + [0])[self.plan.sources]

    def selectable(self, recipe: Recipe) -> list[Array]:
        """The columns of each thing that the recipe's selector may choose."""
        sources = self.plan.sources
        if not recipe.selector.whole:
            return list(np.arange(len(sources))[:, None])
        return [np.flatnonzero(sources == source) for source in dict.fromkeys(sources.tolist())]

    def base_features(self, columns: Array) -> int:
        """How many must be computed for these columns."""
        return len(set(self.plan.sources[columns].tolist()) - {-1})

    @property
    def is_own(self) -> Array:
        """(columns,): true for those that describe an epoch itself and not its neighbours."""
        return np.arange(len(self.plan.sources)) < self.plan.width


def _has_signal(night: NightFeatures, table: FeatureTable) -> Array:
    silent = silent_epochs(night.values[slice(*night.span)], table.columns)
    return ~np.any(list(silent.values()), axis=0)


def build_dataset(table: FeatureTable, recipe: Recipe) -> Dataset:
    task = TASKS[recipe.task]
    plan = ContextPlan.of(recipe.context, table.columns, table.lead_channel)
    people = sorted({night.person.id for night in table.nights})
    lengths = [night.span[1] - night.span[0] for night in table.nights]
    y = np.concatenate([task.encode(night.stages[slice(*night.span)]) for night in table.nights])
    has_signal = np.concatenate([_has_signal(night, table) for night in table.nights])
    y[~has_signal] = -1
    nights = np.repeat(np.arange(len(lengths)), lengths)
    person_of_night = np.searchsorted(people, [night.person.id for night in table.nights])
    return Dataset(table, plan, people, task.classes, y, nights, person_of_night[nights], has_signal)
