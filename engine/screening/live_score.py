"""LOSO quick enough to follow every click on the Features page."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.cohort.inputs import RecipeInputs
from engine.cohort.table import FeatureTable
from engine.domain.feature_settings import Context
from engine.domain.recipe import Protocol, Recipe
from engine.evaluation import metrics
from engine.evaluation.cross_validation import quick_loso
from engine.evaluation.folds import make_folds
from engine.features.columns import Column
from engine.features.context import ContextPlan
from engine.staging.dataset import build_dataset
from engine.support.arrays import Array, subsample

MOST_PEOPLE = 20
_MOST_COLUMNS = 1500
# Users take turns, so that a crowd's solves leave time for the pages, and none is done many times over.
# With two, a lone user's click need not wait for the foresight.
_turns = threading.Semaphore(2)


def sample_for_live_score(inputs: RecipeInputs) -> RecipeInputs:
    """A fixed draw from a large cohort, so that a click takes as long with 200 people as with 20."""
    people = inputs.people
    return inputs.for_people([people[at] for at in subsample(len(people), MOST_PEOPLE)])


def _affordable_context(table: FeatureTable, wanted: Context) -> Context:
    """The wanted context if it makes few enough columns, else a lighter one, else none."""
    lighter = wanted.model_copy(update={"shifts": (), "smoothing": wanted.smoothing[:1]})
    for context in (wanted, lighter):
        plan = ContextPlan.of(context, table.columns, table.lead_channel)
        if len(plan.sources) <= _MOST_COLUMNS:
            return context
    return Context()


class LiveScore:
    """Holds the sums for every column on offer; keeping or dropping some is then a few small solves."""

    def __init__(self, table: FeatureTable, recipe: Recipe) -> None:
        context = _affordable_context(table, recipe.context)
        self.has_full_context = context == recipe.context
        dataset = build_dataset(table, recipe.changed(context=context))
        self.classes = dataset.classes
        self.people = dataset.people
        self._sources = dataset.plan.sources
        self._y, self._person = dataset.y, dataset.person_of
        self._loso = quick_loso(dataset, make_folds(dataset, Protocol(), 0))
        self._seen: dict[bytes, Array] = {}

    def by_person(self, kept: Array) -> Array:
        """LOSO's (people, classes, classes) counts, using the (base columns,) that `kept` marks."""
        key = np.packbits(kept).tobytes()
        if key not in self._seen:
            with _turns:
                if key not in self._seen:  # someone ahead may have asked for the same
                    self._seen[key] = self._count(kept)
        return self._seen[key]

    def _count(self, kept: Array) -> Array:
        # The time of night has source -1, so the appended True always keeps it.
        predicted = self._loso.predict(np.flatnonzero(np.r_[kept, True][self._sources]))
        shape, scored = (len(self.people), len(self.classes), len(self.classes)), self._y >= 0
        cells = np.ravel_multi_index((self._person[scored], self._y[scored], predicted[scored]), shape)
        return np.bincount(cells, minlength=np.prod(shape)).reshape(shape)


@dataclass(frozen=True)
class KappaChange:
    """In kappa, on the same people."""

    gain: float
    low: float
    high: float
    people: int

    @classmethod
    def between(cls, before: Array, after: Array) -> "KappaChange":
        """Both are (people, classes, classes)."""
        gain = metrics.kappa(after.sum(axis=0)) - metrics.kappa(before.sum(axis=0))
        return cls(gain, *metrics.gain_interval(before, after), len(after))

    @property
    def is_clear(self) -> bool:
        return self.people >= metrics.MIN_PEOPLE_FOR_VERDICT and (self.low > 0 or self.high < 0)

    @property
    def verdict(self) -> str:
        if self.people < metrics.MIN_PEOPLE_FOR_VERDICT:
            return "too few people to tell"
        word = "within noise"
        if self.is_clear:
            word = "a clear gain" if self.low > 0 else "a clear loss"
        return f"{word} (95 %: {self.low:+z.3f} to {self.high:+z.3f})"


def kappa_changes_if_dropped(
    live: LiveScore, columns: Sequence[Column], kept: Array
) -> dict[str, KappaChange]:
    """By the key of each type that is kept: what dropping it alone would do, the least harmful first."""
    types = np.array([column.type_key for column in columns])
    changes = {
        str(key): KappaChange.between(live.by_person(kept), live.by_person(rest))
        for key in np.unique(types[kept])
        if (rest := kept & (types != key)).any()
    }
    return dict(sorted(changes.items(), key=lambda item: -item[1].gain))
