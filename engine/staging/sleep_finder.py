"""Find the sleep window in a long recording, without using its labels.

Scaling within the night depends on how much wake surrounds the sleep. So a new recording, and a tested one
whose wake was trimmed by its labels, is cropped by a classifier that uses no such scaling.
"""

from collections.abc import Sequence
from typing import Self

import numpy as np
from scipy.ndimage import gaussian_filter1d
from sklearn.base import BaseEstimator

from engine.cohort.table import NightFeatures
from engine.domain.stages import STAGE_NAMES, Stage
from engine.features.context import impute_night_median
from engine.support.arrays import Array
from engine.support.lda import Discriminant, SufficientStatistics

MARGIN_EPOCHS = 60
_MIN_SLEEP_EPOCHS = 20
_SLEEP_THRESHOLD = 0.5
_SMOOTHING_EPOCHS = 1.5


def _smoothed_features(values: Array) -> Array:
    """Return (epochs, columns) base features with their gaps filled, smoothed over neighbouring epochs."""
    filled = impute_night_median(values, (0, len(values)))
    return gaussian_filter1d(filled, _SMOOTHING_EPOCHS, axis=0, mode="nearest")


def finder_statistics(nights: Sequence[NightFeatures], origin: Array | None = None) -> SufficientStatistics:
    """Return the statistics of the nights' whole recordings, by stage, from which a finder is fitted.

    To subtract the result from other statistics, pass their `origin`.
    """
    if origin is None:
        origin = _smoothed_features(nights[0].values)[0].astype(float)
    return SufficientStatistics.total(
        SufficientStatistics.from_labels(
            _smoothed_features(each.values), each.stages, len(STAGE_NAMES), origin
        )
        for each in nights
    )


def sleep_window(asleep: Array, margin: int) -> tuple[int, int]:
    """Return the start and stop of the stretch in which sleep most outweighs wake, widened by a margin.

    `asleep` holds (epochs,) probabilities. A stray nap does not widen the window. With hardly any sleep, the
    window is the whole recording.
    """
    balance = np.r_[0, np.cumsum(asleep - _SLEEP_THRESHOLD)]
    stop = int(np.argmax(balance - np.minimum.accumulate(balance)))
    start = int(np.argmin(balance[: stop + 1]))
    if stop - start < _MIN_SLEEP_EPOCHS:
        return 0, len(asleep)
    return max(start - margin, 0), min(stop + margin, len(asleep))


class SleepFinder(BaseEstimator):
    """Separate sleep from wake with an LDA on smoothed base features. Model files call this part "finder"."""

    def fit(self, statistics: SufficientStatistics, margin: int = MARGIN_EPOCHS) -> Self:
        """Fit from `finder_statistics`. The `margin` is the number of epochs to keep around the sleep."""
        self.weights_, self.biases_ = statistics.discriminant()
        self.margin_ = margin
        return self

    def span(self, values: Array) -> tuple[int, int]:
        """Return the sleep window's start and stop, from a recording's (epochs, columns) base features."""
        probabilities = Discriminant(self.weights_, self.biases_).probabilities(_smoothed_features(values))
        return sleep_window(1 - probabilities[:, Stage.W], self.margin_)
