"""Build the rows and columns that a recipe learns from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.cohort.table import FeatureTable, NightFeatures, silent_epochs
from engine.domain.recipe import Recipe
from engine.domain.stages import TASKS
from engine.features.context import ContextPlan
from engine.selection.column_groups import single_columns
from engine.support.arrays import Array, run_bounds
from engine.support.errors import InputError
from engine.support.parallel import map_threads

_BYTES_FOR_FOLDS = 4 * 2**30


@dataclass(frozen=True)
class Rows:
    """Hold the epochs of whole nights, in order.

    `X` is (epochs, columns), and the others are (epochs,) indices from 0. `y` is -1 for an epoch that must
    not be learned from.
    """

    X: Array
    y: Array
    nights: Array
    people: Array
    """Inner folds split by these. They are the dataset's groups, so duplicates count as one person."""
    originals: Array
    """Rows with the same number are the same epoch of a recording and its duplicates."""

    def where(self, selected: Array) -> "Rows":
        """Return a copy of the epochs that a mask or an array of indices selects."""
        arrays = (self.X, self.y, self.nights, self.people, self.originals)
        return Rows(*(array[selected] for array in arrays))

    def without_duplicates(self) -> "Rows":
        """Return each epoch only once, for a method that splits its rows by position and not by person."""
        _, first_rows = np.unique(self.originals, return_index=True)
        if len(first_rows) == len(self.y):
            return self
        return self.where(np.sort(first_rows))

    def for_inner_folds(self) -> "Rows":
        """Return rows that `inner_folds` may split. It splits a single person's by position."""
        if (self.people == self.people[0]).all():
            return self.without_duplicates()
        return self

    def without(self, is_test: Array) -> "Rows":
        """Return the training set: test epochs lose their labels, and wholly tested nights are dropped."""
        y = np.where(is_test, -1, self.y)
        remaining_nights = np.unique(self.nights[~is_test])
        return replace(self, y=y).where(np.isin(self.nights, remaining_nights))

    def night_slices(self) -> list[slice]:
        """Return the rows of each night, in order."""
        return _run_slices(self.nights)


@dataclass(frozen=True)
class Dataset:
    """Hold a table's analysed epochs, night after night.

    `people` and `classes` name the indices in the arrays.
    """

    table: FeatureTable
    plan: ContextPlan
    people: list[str]
    classes: tuple[str, ...]
    y: Array
    """These are the (epochs,) classes, with -1 for an epoch that must not be learned from."""
    night_of: Array
    """These are the (epochs,) indices into the table's nights."""
    person_of: Array
    """These are the (epochs,) indices into `people`."""
    has_signal: Array
    """This (epochs,) mask is true where every channel works.

    The other epochs are neither learned from nor tested.
    """

    @cached_property
    def groups(self) -> list[str]:
        """Return what folds split by: the people, with those who share a recording under one name."""
        return self.table.duplicates.groups(self.people)

    @cached_property
    def group_of(self) -> Array:
        """Return the (epochs,) indices into `groups`."""
        names = list(map(self.table.duplicates.group_of, self.people))
        return np.searchsorted(self.groups, names)[self.person_of]

    @cached_property
    def original_row(self) -> Array:
        """Return for each row, (epochs,), the first that holds the same epoch of the same recording."""
        originals = [self.table.duplicates.original_of(each.recording.id) for each in self.table.nights]
        _, recording_numbers = np.unique(originals, return_inverse=True)
        epochs = np.concatenate([np.arange(*each.span) for each in self.table.nights])
        keys = recording_numbers[self.night_of] * (epochs.max() + 1) + epochs
        _, first_rows, key_of_row = np.unique(keys, return_index=True, return_inverse=True)
        return first_rows[key_of_row]

    def night_matrix(self, index: int, window: tuple[int, int] | None = None) -> Array:
        """Return one night's analysed (epochs, columns) with their context, as float32.

        The night is scaled within the `window`, which by default is the analysed span.
        """
        night_features = self.table.nights[index]
        span = night_features.span
        return self.plan.expand(night_features.values, window or span)[slice(*span)]

    def rows_of(self, night_indices: Sequence[int]) -> Rows:
        """Return the rows of some nights, whose indices must be in ascending order."""
        selected = np.isin(self.night_of, night_indices)
        X = np.empty((selected.sum(), len(self.plan.sources)), np.float32)
        start = 0
        for values in map_threads(self.night_matrix, night_indices):
            X[start : start + len(values)] = values
            start += len(values)
        arrays = (self.y, self.night_of, self.group_of, self.original_row)
        return Rows(X, *(array[selected] for array in arrays))

    @cached_property
    def rows(self) -> Rows:
        """Return all the rows.

        They are built on first use, as context makes them five to eight times the table.
        """
        return self.rows_of(range(len(self.table.nights)))

    def with_rows(self) -> "Dataset":
        """Build the rows and return the dataset. Call it before threads share one, or each may build them."""
        _ = self.rows
        return self

    @cached_property
    def first_row(self) -> Array:
        """Return the first epoch's (columns,) values, which serve as the origin of sufficient statistics."""
        return self.night_matrix(0)[0].astype(float)

    @cached_property
    def starter(self) -> Array:
        """Return the starter's (epochs, stages) probabilities, for a recipe that blends them in."""
        return np.vstack([np.asarray(each.starter)[slice(*each.span)] for each in self.table.nights])

    @cached_property
    def slices(self) -> list[slice]:
        """Return the rows of each night."""
        return _run_slices(self.night_of)

    def nights_in(self, rows: Array) -> list[int]:
        """Return the indices of the nights that these rows belong to, in ascending order."""
        return np.unique(self.night_of[rows]).tolist()

    @cached_property
    def labels(self) -> list[str]:
        """Return a readable name for each column of `rows.X`, context included."""
        return self.plan.labels(self.table.columns)

    @property
    def folds_at_once(self) -> int:
        """Return how many folds may be fitted side by side, when each holds about two copies of the rows."""
        n_bytes = 4 * len(self.y) * len(self.plan.sources)
        at_least = 2 if n_bytes < _BYTES_FOR_FOLDS / 4 else 1
        return max(at_least, _BYTES_FOR_FOLDS // (2 * n_bytes))

    @property
    def costs(self) -> Array:
        """Return each column's family's rough milliseconds per epoch, (columns,), with 0 for the clock."""
        return np.array([column.family.cost for column in self.table.columns] + [0])[self.plan.sources]

    def column_groups(self, recipe: Recipe) -> list[Array]:
        """Return the columns of each feature that the recipe's selector may choose."""
        sources = self.plan.sources
        if not recipe.selector.whole:
            return single_columns(len(sources))
        return [np.flatnonzero(sources == source) for source in dict.fromkeys(sources.tolist())]

    def count_base_features(self, columns: Array) -> int:
        """Count the base features that must be computed for these columns."""
        return len(set(self.plan.sources[columns].tolist()) - {-1})

    @property
    def is_base_column(self) -> Array:
        """Return the (columns,) mask of the base features, which describe an epoch without its context."""
        return np.arange(len(self.plan.sources)) < self.plan.width


def require_labels(training_y: Array) -> None:
    """Raise an `InputError` if a training set has no label."""
    if not (training_y >= 0).any():
        raise InputError(
            "A fold", "its training people have no scored epoch for this task", "Add scored nights."
        )


def _run_slices(values: Array) -> list[slice]:
    return list(map(slice, *run_bounds(values)))


def _has_signal(night_features: NightFeatures, table: FeatureTable) -> Array:
    silent = silent_epochs(night_features.values[slice(*night_features.span)], table.columns)
    return ~np.any(list(silent.values()), axis=0)


def build_dataset(table: FeatureTable, recipe: Recipe) -> Dataset:
    """Return the table's analysed epochs, labelled for the recipe's task and with the plan of its context."""
    task = TASKS[recipe.task]
    plan = ContextPlan.of(recipe.context, table.columns, table.lead_channel)
    person_ids = [night_features.person.id for night_features in table.nights]
    people = sorted(set(person_ids))
    labels = [task.encode(each.stages[slice(*each.span)]) for each in table.nights]
    has_signal = np.concatenate([_has_signal(night_features, table) for night_features in table.nights])
    y = np.concatenate(labels)
    y[~has_signal] = -1
    night_of = np.repeat(np.arange(len(labels)), list(map(len, labels)))
    person_of = np.searchsorted(people, person_ids)[night_of]
    return Dataset(table, plan, people, task.classes, y, night_of, person_of, has_signal)
