"""Find label-free sleep windows for test nights.

A night is scaled within its analysed span. Where its labels set that span, by trimming wake, testing on it
would leak them, so the night is scaled within a window that is found without them.
"""

from collections.abc import Sequence

from engine.evaluation.folds import Fold
from engine.recordings.alignment import WAKE_MARGIN_SECONDS
from engine.staging.dataset import Dataset
from engine.staging.sleep_finder import SleepFinder, finder_statistics
from engine.support.arrays import Array

SleepWindows = dict[int, tuple[int, int]]
"""These are the start and stop epochs, by the night's index in the dataset."""


def label_free_windows(dataset: Dataset, folds: Sequence[Fold]) -> SleepWindows:
    """Return a window for each trimmed test night, from a finder fitted on its fold's training set."""
    nights = dataset.table.nights
    if not any(night_features.recording.trim_wake for night_features in nights):
        return {}
    margin = round(WAKE_MARGIN_SECONDS / nights[0].recording.grid.seconds)
    total = finder_statistics(nights)
    windows = {}
    for fold in folds:
        tested = dataset.nights_in(fold.test)
        trimmed = [index for index in tested if nights[index].recording.trim_wake]
        if not trimmed:
            continue
        training = total - finder_statistics([nights[index] for index in tested], total.origin)
        finder = SleepFinder().fit(training, margin)
        for index in trimmed:
            windows[index] = finder.span(nights[index].values)
    return windows


def label_free_matrix(dataset: Dataset, windows: SleepWindows) -> Array:
    """Return all the (epochs, columns) features as they are tested."""
    if not windows:
        return dataset.rows.X
    X = dataset.rows.X.copy()
    for index, window in windows.items():
        X[dataset.slices[index]] = dataset.night_matrix(index, window)
    return X
