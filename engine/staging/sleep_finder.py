"""Finding the night within a long recording, without its labels.

Scaling within the night depends on how much wake surrounds the sleep. So a new recording, and a held-out one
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
from engine.selection.sums import Sums
from engine.support.arrays import Array, softmax

MARGIN_EPOCHS = 60
_SLEEP_WORTH_KEEPING = 0.5


def _inputs(values: Array) -> Array:
    """Base features (epochs, columns), with gaps filled and smoothed over neighbouring epochs."""
    return gaussian_filter1d(impute_night_median(values, (0, len(values))), 1.5, axis=0, mode="nearest")


def finder_sums(nights: Sequence[NightFeatures], origin: Array) -> Sums:
    """What LDA needs of the nights' whole recordings, by stage. `origin` is from `finder_origin`."""
    parts = (Sums.of(_inputs(night.values), night.stages, len(STAGE_NAMES), origin) for night in nights)
    return Sums.total(parts)


def finder_origin(nights: Sequence[NightFeatures]) -> Array:
    """(columns,): one epoch's inputs, which are subtracted only to keep the sums small."""
    return _inputs(nights[0].values)[0].astype(float)


def sleep_window(asleep: Array, margin: int) -> tuple[int, int]:
    """From (epochs,) probabilities of sleep: the stretch in which it most outweighs wake, and a margin.

    A stray nap does not stretch it. With hardly any sleep, it is the whole recording.
    """
    balance = np.r_[0, np.cumsum(asleep - _SLEEP_WORTH_KEEPING)]
    last = int(np.argmax(balance - np.minimum.accumulate(balance)))
    first = int(np.argmin(balance[: last + 1]))
    if last - first < MARGIN_EPOCHS / 3:
        return 0, len(asleep)
    return max(first - margin, 0), min(last + margin, len(asleep))


class SleepFinder(BaseEstimator):
    """An LDA on smoothed base features that tells sleep from wake."""

    def fit(self, sums: Sums, origin: Array, margin: int = MARGIN_EPOCHS) -> Self:
        """`origin`, (columns,), is the one the sums were taken about; `margin` counts epochs."""
        self.weights_, self.biases_ = sums.standardised(origin).discriminant()
        self.margin_ = margin
        return self

    def span(self, values: Array) -> tuple[int, int]:
        """Base features (epochs, columns) to the night's first epoch and the one after its last."""
        asleep = 1 - softmax(_inputs(values) @ self.weights_ + self.biases_)[:, Stage.W]
        return sleep_window(asleep, self.margin_)
