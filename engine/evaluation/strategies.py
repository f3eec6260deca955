"""Define the ways in which the cross-validator can fit a fold.

`staging/fit_methods.py` says which applies.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from engine.domain.recipe import Recipe
from engine.evaluation.folds import Fold
from engine.evaluation.person_statistics import PersonStatistics
from engine.evaluation.sleep_windows import SleepWindows
from engine.selection.inner_folds import INNER_FOLDS
from engine.staging.calibration import learn_lda_temperature
from engine.staging.dataset import Dataset
from engine.staging.fit_methods import FitMethod
from engine.staging.pipeline import Pipeline
from engine.staging.scaling_and_selection import ScalingAndSelection
from engine.staging.streaming import CohortStatistics, fit_streamed, sample_training_rows, shrinkage_of
from engine.support.arrays import Array
from engine.support.lda import held_out_discriminants

_MAX_SHARED_TEMPERATURES = 10


@dataclass(frozen=True)
class FoldFit:
    """Hold what the cross-validator keeps of a fold's model, besides its predictions."""

    temperature: float = 1.0
    selected_columns: Array | None = None
    """These are the columns in use, best first, or None if the strategy never selects."""
    test_statistics: CohortStatistics | None = None
    """These are the test nights' statistics, for a strategy whose folds share a temperature."""


@dataclass(frozen=True)
class FoldModel:
    predict: Callable[[Array], Array]
    """It gives uncalibrated (epochs, classes) probabilities for one night's (epochs, columns) features."""
    fit: FoldFit
    reads_sequence: bool = False
    """This says whether an epoch's prediction depends on the epochs around it."""

    @classmethod
    def of(cls, pipeline: Pipeline) -> "FoldModel":
        fit = FoldFit(pipeline.temperature_, pipeline.front_.columns_)
        return cls(pipeline.predict_uncalibrated, fit, pipeline.reads_sequence)


@dataclass(frozen=True)
class FoldResult:
    probabilities: Array
    """These are the (test rows, classes) probabilities before calibration."""
    fit: FoldFit


class Strategy(ABC):
    """Fit the folds of one dataset. A subclass defines `fit`, and does up front what the folds share."""

    holds_rows = True
    """This says whether all the dataset's rows are in memory."""
    runs_on_cluster = True
    """This is false where a fold takes less time than sending it would."""
    folds_at_once: int | None = None

    def __init__(self, dataset: Dataset, recipes: Sequence[Recipe], windows: SleepWindows) -> None:
        self.dataset = dataset.with_rows() if self.holds_rows else dataset
        self.recipes = recipes
        self.windows = windows

    @abstractmethod
    def fit(self, fold: Fold) -> Iterator[FoldModel]:
        """Yield each recipe's model, fitted without the fold's test rows. Threads may call this at once."""

    def batches(self, folds: Sequence[Fold]) -> list[Sequence[Fold]]:
        """Divide the folds into batches that run one after another."""
        return [folds]

    def share_temperature(
        self, batch: Sequence[Fold], results: Iterator[list[FoldResult]]
    ) -> Iterator[list[FoldResult]]:
        """Pass on a batch's results, and set their temperature if it is learned for the batch as a whole."""
        return results

    def test_matrix(self, night_index: int) -> Array:
        """Return a night's (epochs, columns) features as they are tested."""
        if self.holds_rows and night_index not in self.windows:
            return self.dataset.rows.X[self.dataset.slices[night_index]]
        return self.dataset.night_matrix(night_index, self.windows.get(night_index))


class RowsStrategy(Strategy):
    """Refit every step on the training rows.

    Recipes that use this strategy share each fold's scaling and selection.
    """

    def __init__(self, dataset: Dataset, recipes: Sequence[Recipe], windows: SleepWindows) -> None:
        super().__init__(dataset, recipes, windows)
        self.folds_at_once = dataset.folds_at_once

    def fit(self, fold: Fold) -> Iterator[FoldModel]:
        training = self.dataset.rows.without(fold.mask(len(self.dataset.y)))
        selection = ScalingAndSelection().fit(training, self.recipes[0], self.dataset)
        for recipe in self.recipes:
            yield FoldModel.of(Pipeline().fit(training, recipe, self.dataset, selection))


class InMemoryLdaStrategy(Strategy):
    """Sum each person's rows once, after which a fold is a subtraction and a few small solves."""

    runs_on_cluster = False

    def __init__(self, dataset: Dataset, recipes: Sequence[Recipe], windows: SleepWindows) -> None:
        super().__init__(dataset, recipes, windows)
        (self._recipe,) = recipes
        self._statistics = PersonStatistics(dataset.rows, len(dataset.classes))

    def fit(self, fold: Fold) -> Iterator[FoldModel]:
        shrinkage = shrinkage_of(self._recipe)
        test_people = self._statistics.of_test_people(fold.test)
        discriminant = self._statistics.without(test_people).discriminant(shrinkage)
        temperature = 1.0
        if self._recipe.calibrate:
            temperature = self._statistics.temperature_without(test_people, shrinkage)
        yield FoldModel(discriminant.probabilities, FoldFit(temperature))


class _StreamedStrategy(Strategy):
    """Sum all the nights once, and each fold's test nights a second time, without holding their rows."""

    holds_rows = False

    def __init__(self, dataset: Dataset, recipes: Sequence[Recipe], windows: SleepWindows) -> None:
        super().__init__(dataset, recipes, windows)
        (self._recipe,) = recipes
        self._statistics = CohortStatistics.of(dataset)


class StreamedLdaStrategy(_StreamedStrategy):
    """Fit each fold with one solve.

    A temperature takes five solves and a sample of nights, so a batch of folds shares one, which is learned
    without any of their people.
    """

    runs_on_cluster = False

    def __init__(self, dataset: Dataset, recipes: Sequence[Recipe], windows: SleepWindows) -> None:
        super().__init__(dataset, recipes, windows)
        self._total = self._statistics.total

    def fit(self, fold: Fold) -> Iterator[FoldModel]:
        test = CohortStatistics.of(self.dataset, self.dataset.nights_in(fold.test))
        discriminant = (self._total - test.total).discriminant(shrinkage_of(self._recipe))
        yield FoldModel(discriminant.probabilities, FoldFit(test_statistics=test))

    def batches(self, folds: Sequence[Fold]) -> list[Sequence[Fold]]:
        parts = np.array_split(np.arange(len(folds)), min(len(folds), _MAX_SHARED_TEMPERATURES))
        return [folds[part[0] : part[-1] + 1] for part in parts]

    def share_temperature(
        self, batch: Sequence[Fold], results: Iterator[list[FoldResult]]
    ) -> Iterator[list[FoldResult]]:
        training = self._statistics
        fold_probabilities = []
        for (result,) in results:
            assert result.fit.test_statistics is not None
            training -= result.fit.test_statistics
            fold_probabilities.append(result.probabilities)
        temperature = 1.0
        if self._recipe.calibrate:
            temperature = self._learn_temperature(batch, training)
        for probabilities in fold_probabilities:
            yield [FoldResult(probabilities, FoldFit(temperature))]

    def _learn_temperature(self, batch: Sequence[Fold], training: CohortStatistics) -> float:
        test_nights = self.dataset.nights_in(np.concatenate([fold.test for fold in batch]))
        held_out = held_out_discriminants(training.by_fold, shrinkage_of(self._recipe))
        rows = sample_training_rows(self.dataset, test_nights, self._recipe.seed)
        return learn_lda_temperature(rows.X, rows.y, rows.people % INNER_FOLDS, held_out)


class StreamedEnsembleStrategy(_StreamedStrategy):
    """Take the ensemble's first LDA from the statistics, and its later steps from a sample of nights."""

    folds_at_once = 2  # Each holds about a gigabyte.

    def fit(self, fold: Fold) -> Iterator[FoldModel]:
        test_nights = self.dataset.nights_in(fold.test)
        training = self._statistics - CohortStatistics.of(self.dataset, test_nights)
        yield FoldModel.of(fit_streamed(self.dataset, self._recipe, training, test_nights))


STRATEGIES: dict[FitMethod, type[Strategy]] = {
    FitMethod.ROWS: RowsStrategy,
    FitMethod.LDA_IN_MEMORY: InMemoryLdaStrategy,
    FitMethod.STREAMED_LDA: StreamedLdaStrategy,
    FitMethod.STREAMED_ENSEMBLE: StreamedEnsembleStrategy,
}
