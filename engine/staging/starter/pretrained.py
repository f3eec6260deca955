"""Run YASA's classifiers (Vallat and Walker 2021), on features scaled within a span of our choosing."""

import warnings
from functools import cache
from importlib.resources import as_file, files
from itertools import compress
from threading import Lock
from typing import Any

import numpy as np
import pandas as pd
from sklearn.exceptions import InconsistentVersionWarning

from engine.classifiers.boosting import load_lightgbm
from engine.domain.stages import STAGE_NAMES
from engine.staging.starter.montage import ChannelFeatures, StarterMontage
from engine.support.arrays import Array, column_quantiles, ratio

EPOCH_SECONDS = 30
_EDITION = "0.5.0"
"""This is the version of YASA's classifiers.

It is fixed, so that the starter scores alike under a later YASA.
"""
_SHORTEST_NIGHT_HOURS = 5
_MIN_PROBABILITY = 1e-6
_CENTRED_WINDOW_EPOCHS = 15
_PAST_WINDOW_EPOCHS = 4
_LOADING = Lock()
"""Threads share the warning filters, so one that finished would end another's."""


@cache
def _classifier(kinds: tuple[str, ...]) -> Any:
    """Load YASA's LightGBM classifier for these kinds of channel, such as ("eeg", "eog")."""
    import joblib

    load_lightgbm()
    resource = files("yasa") / "classifiers" / f"clf_{'+'.join(kinds)}_lgb_{_EDITION}.joblib"
    # An older scikit-learn pickled their list of classes, which is all that we use of it.
    with (
        _LOADING,
        as_file(resource) as path,
        warnings.catch_warnings(action="ignore", category=InconsistentVersionWarning),
    ):
        return joblib.load(path)


def _robust_scale(table: pd.DataFrame, span: tuple[int, int]) -> pd.DataFrame:
    """Centre each column on its median, and scale it by its 5 to 95 % range, both within the span."""
    low, middle, high = column_quantiles(table.to_numpy()[slice(*span)], [0.05, 0.5, 0.95])
    return (table - middle) / np.where(high > low, high - low, 1)


def _triangular_sums(table: pd.DataFrame) -> pd.DataFrame:
    return table.rolling(_CENTRED_WINDOW_EPOCHS, center=True, min_periods=1, win_type="triang").sum()


def with_context(source: ChannelFeatures, span: tuple[int, int]) -> pd.DataFrame:
    """Return a channel's features as YASA has them: raw, over the 7.5 minutes around, and over the last 2."""
    raw = source.features.astype(float)
    # The mean is a ratio of sums, since the triangular window has no way to skip a missing value's weight.
    sums = _triangular_sums(raw.fillna(0))
    weights = _triangular_sums(raw.notna().astype(float))
    around = pd.DataFrame(ratio(sums, weights), raw.index, raw.columns).where(raw.notna())
    before = raw.rolling(_PAST_WINDOW_EPOCHS, min_periods=1).mean().where(raw.notna())
    parts = [
        raw,
        _robust_scale(around, span).add_suffix("_c7min_norm"),
        _robust_scale(before, span).add_suffix("_p2min_norm"),
    ]
    return pd.concat(parts, axis=1).add_prefix(f"{source.channel.kind.lower()}_")


def time_features(count: int, span: tuple[int, int]) -> pd.DataFrame:
    """Return YASA's time of night. A nap counts as a night's start, not as a whole one that ends in REM."""
    hours = np.clip(np.arange(count) - span[0], 0, span[1] - span[0] - 1) * EPOCH_SECONDS / 3600
    return pd.DataFrame({"time_hour": hours, "time_norm": hours / max(hours[-1], _SHORTEST_NIGHT_HOURS)})


def _log_probabilities(table: pd.DataFrame, kinds: tuple[str, ...]) -> Array:
    """Return one classifier's log probabilities, (rows, stages)."""
    classifier = _classifier(kinds)
    X = table[classifier.feature_name_].to_numpy(np.float32)
    probabilities = classifier.booster_.predict(X, num_threads=1)
    order = [list(classifier.classes_).index(name.replace("REM", "R")) for name in STAGE_NAMES]
    return np.log(np.maximum(probabilities[:, order], _MIN_PROBABILITY))


def predict_log_probabilities(montage: StarterMontage, span: tuple[int, int]) -> Array:
    """Return log probabilities, (epochs, stages), averaged over the EEGs with a signal; NaN without any.

    Each epoch goes to the classifier for those of the EOG and the EMG that have a signal in it.
    """
    count = len(montage.eegs[0].has_signal)
    others = montage.others
    shared = [time_features(count, span), *(with_context(other, span) for other in others)]
    working = np.array([other.has_signal for other in others], bool).reshape(len(others), count).T
    sums = np.zeros((count, len(STAGE_NAMES)))
    for eeg in montage.eegs:
        table = pd.concat([with_context(eeg, span), *shared], axis=1)
        for pattern in {tuple(row) for row in working[eeg.has_signal].tolist()}:
            rows = eeg.has_signal & (working == pattern).all(axis=1)
            kinds = ("eeg", *(other.channel.kind.lower() for other in compress(others, pattern)))
            sums[rows] += _log_probabilities(table[rows], kinds)
    return ratio(sums, np.sum([eeg.has_signal for eeg in montage.eegs], axis=0)[:, None])
