"""YASA's classifiers (Vallat and Walker 2021), on features scaled within a span of our choosing."""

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
"""Of the classifiers. It is fixed, so that the starter scores alike under a later YASA."""
_SHORTEST_NIGHT_HOURS = 5
_LEAST_PROBABILITY = 1e-6
_LOADING = Lock()
"""Threads share the warning filters, so one that finished would end another's."""


@cache
def _classifier(kinds: tuple[str, ...]) -> Any:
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


def _scaled(table: pd.DataFrame, span: tuple[int, int]) -> pd.DataFrame:
    low, middle, high = column_quantiles(table.to_numpy()[slice(*span)], [0.05, 0.5, 0.95])
    return (table - middle) / np.where(high > low, high - low, 1)


def with_context(trace: ChannelFeatures, span: tuple[int, int]) -> pd.DataFrame:
    """As the classifiers know them: each by itself, over the 7.5 minutes around, and over the last 2."""
    own = trace.features.astype(float)
    # As a ratio, since the triangular window has no way to skip a missing value's weight.
    sums, weights = (
        table.rolling(15, center=True, min_periods=1, win_type="triang").sum()
        for table in (own.fillna(0), own.notna().astype(float))
    )
    around = pd.DataFrame(ratio(sums, weights), own.index, own.columns).where(own.notna())
    before = own.rolling(4, min_periods=1).mean().where(own.notna())
    parts = [
        own,
        _scaled(around, span).add_suffix("_c7min_norm"),
        _scaled(before, span).add_suffix("_p2min_norm"),
    ]
    return pd.concat(parts, axis=1).add_prefix(f"{trace.channel.kind.lower()}_")


def clock(count: int, span: tuple[int, int]) -> pd.DataFrame:
    """A nap counts as the start of a night, and not as a whole one whose end is due for REM."""
    hours = np.clip(np.arange(count) - span[0], 0, span[1] - span[0] - 1) * EPOCH_SECONDS / 3600
    return pd.DataFrame({"time_hour": hours, "time_norm": hours / max(hours[-1], _SHORTEST_NIGHT_HOURS)})


def _log_probabilities(table: pd.DataFrame, kinds: tuple[str, ...]) -> Array:
    """(rows, stages)"""
    classifier = _classifier(kinds)
    chances = classifier.booster_.predict(table[classifier.feature_name_].to_numpy(np.float32), num_threads=1)
    order = [list(classifier.classes_).index(name.replace("REM", "R")) for name in STAGE_NAMES]
    return np.log(np.maximum(chances[:, order], _LEAST_PROBABILITY))


def predict_log_probabilities(montage: StarterMontage, span: tuple[int, int]) -> Array:
    """(epochs, stages) log probabilities, as a mean over the EEGs that work; missing where none does.

    Each epoch goes to the classifier for those of the EOG and the EMG that work in it.
    """
    count, others = len(montage.eegs[0].works), montage.others
    shared = [clock(count, span), *(with_context(trace, span) for trace in others)]
    working = np.array([trace.works for trace in others], bool).reshape(len(others), count).T
    sums = np.zeros((count, len(STAGE_NAMES)))
    for eeg in montage.eegs:
        table = pd.concat([with_context(eeg, span), *shared], axis=1)
        for pattern in {tuple(row) for row in working[eeg.works].tolist()}:
            rows = eeg.works & (working == pattern).all(axis=1)
            kinds = ("eeg", *(trace.channel.kind.lower() for trace in compress(others, pattern)))
            sums[rows] += _log_probabilities(table[rows], kinds)
    return ratio(sums, np.sum([eeg.works for eeg in montage.eegs], axis=0)[:, None])
