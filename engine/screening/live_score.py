"""Run a leave-one-subject-out LDA that is quick enough to follow every click on the Features page."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.cohort.inputs import RecipeInputs
from engine.cohort.table import FeatureTable
from engine.domain.feature_settings import Context
from engine.domain.recipe import Protocol, Recipe
from engine.evaluation import metrics
from engine.evaluation.folds import make_folds
from engine.evaluation.sleep_windows import label_free_matrix, label_free_windows
from engine.features.columns import Column
from engine.features.context import ContextPlan
from engine.screening.subset_lda import SubsetLda
from engine.staging.dataset import build_dataset
from engine.support.arrays import Array, subsample
from engine.support.cache import Cache

_MAX_PEOPLE = 20
_MAX_COLUMNS = 1500
_MAX_CACHED_SUBSETS = 2000  # Each takes at most 4 kB.
# Users take turns, so that many users' solves leave time for the pages, and none is repeated many times.
# With two slots, a lone user's click need not wait for the prefetcher.
_solver_slots = threading.Semaphore(2)


def sample_for_live_score(inputs: RecipeInputs) -> RecipeInputs:
    """Keep a fixed sample of a large cohort, so that a click takes as long with 200 people as with 20."""
    people = inputs.people
    return inputs.for_people([people[index] for index in subsample(len(people), _MAX_PEOPLE)])


def _affordable_context(table: FeatureTable, wanted: Context) -> Context:
    """Return the wanted context if it makes few enough columns, or else a lighter one, or else none."""
    lighter = wanted.model_copy(update={"shifts": (), "smoothing": wanted.smoothing[:1]})
    for context in (wanted, lighter):
        plan = ContextPlan.of(context, table.columns, table.lead_channel)
        if len(plan.sources) <= _MAX_COLUMNS:
            return context
    return Context()


class LiveScore:
    """Hold the statistics of all a table's columns, so that scoring a subset takes a few small solves."""

    def __init__(self, table: FeatureTable, recipe: Recipe) -> None:
        context = _affordable_context(table, recipe.context)
        self.has_full_context = context == recipe.context
        dataset = build_dataset(table, recipe.changed(context=context))
        self.classes = dataset.classes
        self.people = dataset.people
        self._sources = dataset.plan.sources
        self._y = dataset.y
        self._person_of = dataset.person_of
        folds = make_folds(dataset, Protocol(), 0)
        test_X = label_free_matrix(dataset, label_free_windows(dataset, folds))
        self._lda = SubsetLda(dataset.rows, [fold.test for fold in folds], len(self.classes), test_X)
        self._cache = Cache(max_entries=_MAX_CACHED_SUBSETS)

    def by_person(self, kept: Array) -> Array:
        """Return (people, classes, classes) confusion matrices for the base columns that `kept` marks."""
        key = np.packbits(kept).tobytes()

        def solve_in_turn() -> Array:
            with _solver_slots:
                # A user ahead in the queue may have asked for the same subset.
                return self._cache.get(key, None, lambda: self._confusion_by_person(kept))

        return self._cache.get(key, None, solve_in_turn)

    def _confusion_by_person(self, kept: Array) -> Array:
        # The time of night has source -1, so the appended True always keeps it.
        predicted = self._lda.predict(np.flatnonzero(np.r_[kept, True][self._sources]))
        shape = (len(self.people), len(self.classes), len(self.classes))
        scored = self._y >= 0
        cells = np.ravel_multi_index((self._person_of[scored], self._y[scored], predicted[scored]), shape)
        return np.bincount(cells, minlength=np.prod(shape)).reshape(shape)


@dataclass(frozen=True)
class KappaChange:
    """Hold a change in pooled kappa on the same people, with its paired 95 % interval."""

    gain: float
    low: float
    high: float
    people: int

    @classmethod
    def between(cls, before: Array, after: Array) -> "KappaChange":
        """Compare two stacks of (people, classes, classes) confusion matrices."""
        gain = metrics.kappa(after.sum(axis=0)) - metrics.kappa(before.sum(axis=0))
        low, high = metrics.gain_interval(before, after)
        return cls(gain, low, high, len(after))

    @property
    def is_clear(self) -> bool:
        return self.people >= metrics.MIN_PEOPLE_TO_BOOTSTRAP and (self.low > 0 or self.high < 0)

    @property
    def verdict(self) -> str:
        if self.people < metrics.MIN_PEOPLE_TO_BOOTSTRAP or np.isnan(self.low):
            return "too few people to tell"
        if self.low > 0:
            finding = "a clear gain"
        elif self.high < 0:
            finding = "a clear loss"
        else:
            finding = "within noise"
        return f"{finding} (95 % CI {self.low:+z.3f} to {self.high:+z.3f})"


def kappa_changes_if_dropped(
    live: LiveScore, columns: Sequence[Column], kept: Array
) -> dict[str, KappaChange]:
    """Return the effect of dropping each kept feature type alone, by its key, least harmful first."""
    type_keys = np.array([column.type_key for column in columns])
    changes = {}
    for key in np.unique(type_keys[kept]).tolist():
        remaining = kept & (type_keys != key)
        if remaining.any():
            changes[key] = KappaChange.between(live.by_person(kept), live.by_person(remaining))
    return dict(sorted(changes.items(), key=lambda item: -item[1].gain))
