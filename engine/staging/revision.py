"""Revising a night's probabilities from the epochs that a person has reviewed.

The stager's log probabilities stay as a fixed offset. A ridge-penalised multinomial regression, fitted on
the reviewed epochs alone, adds to them from the night's own features and from reviewed neighbours. The result
depends only on which epochs are reviewed as what, so taking a correction back restores it exactly.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.signal import lfilter
from scipy.special import log_softmax

from engine.recordings.montage import ranked_for_staging
from engine.staging.own_features import adaptation_features
from engine.staging.stager import NightSignals
from engine.support.arrays import Array, softmax
from engine.support.parallel import one_core

_LEAST_PROBABILITY = 1e-4
_FEATURE_VARIANCE, _BIAS_VARIANCE = 2.0, 0.3
"""Prior variances of what each part adds to an epoch's log odds."""
_NEIGHBOURS = ((4.0, 3.0), (1.0, 40.0))
"""The same for the pull of neighbours, each with the epochs over which it fades."""
_ITERATIONS = 60


def revision_features(night: NightSignals) -> Array:
    """(epochs, columns) of the lead EEG, EOG and EMG, z-scored within the night."""
    recording = night.recording
    usable = ranked_for_staging(channel for channel in recording.channels if recording.channel(channel.name))
    leads = {channel.kind: channel for channel in reversed(usable) if channel.kind != "ECG"}
    if not leads:
        return np.empty((recording.grid.count, 0))
    X = adaptation_features(night, list(leads.values()), (0, recording.grid.count), smoothing=(2,)).astype(
        float
    )
    return (X - X.mean(axis=0)) / np.maximum(X.std(axis=0), 1e-9)


def _fading(values: Array, variance: float, epochs: float) -> Array:
    """(epochs, classes) white noise to noise of this variance, whose correlation fades over `epochs`."""
    memory = np.exp(-1 / epochs)
    return lfilter([np.sqrt(variance * (1 - memory**2))], [1, -memory], values, axis=0)


@dataclass(frozen=True)
class _Adjustment:
    """A linear map from standard normal parameters, (rows, classes), to log odds for each epoch."""

    design: Array
    """(epochs, columns and a constant)"""
    lead_in: int = 120
    """Epochs of noise before the night, so that its start has neighbours' pull in full."""

    @property
    def rows(self) -> int:
        return self.design.shape[1] + len(_NEIGHBOURS) * (self.lead_in + len(self.design))

    def applied(self, parameters: Array, epochs: Array) -> Array:
        """(epochs asked for, classes)"""
        weights, noises = np.split(parameters, [self.design.shape[1]])
        added = self.design[epochs] @ weights
        for noise, neighbours in zip(np.split(noises, len(_NEIGHBOURS)), _NEIGHBOURS, strict=True):
            added += _fading(noise, *neighbours)[self.lead_in + epochs]
        return added

    def transposed(self, errors: Array, epochs: Array) -> Array:
        """(epochs asked for, classes) back to (rows, classes), which makes the gradient."""
        spread = np.zeros((self.lead_in + len(self.design), errors.shape[1]))
        spread[self.lead_in + epochs] = errors
        pulls = [_fading(spread[::-1], *neighbours)[::-1] for neighbours in _NEIGHBOURS]
        return np.vstack([self.design[epochs].T @ errors, *pulls])


def revise_probabilities(probabilities: Array, X: Array, known: Array) -> Array:
    """A stager's (epochs, classes) probabilities, revised from `known`, (epochs,) classes or -1.

    `X` is from `features_to_learn_from`. Reviewed epochs keep the stager's probabilities, and missing ones
    stay missing.
    """
    is_staged = ~np.isnan(probabilities[:, 0])
    taught = np.flatnonzero(is_staged & (known >= 0))
    if not len(taught):
        return probabilities
    offsets = np.log(np.maximum(np.nan_to_num(probabilities), _LEAST_PROBABILITY))
    scale, constant = np.sqrt(_FEATURE_VARIANCE / max(X.shape[1], 1)), np.sqrt(_BIAS_VARIANCE)
    adjustment = _Adjustment(np.c_[X * scale, np.full(len(X), constant)])
    targets = np.eye(offsets.shape[1])[known[taught]]
    shape = (adjustment.rows, offsets.shape[1])

    def loss(flat: Array) -> tuple[float, Array]:
        logs = log_softmax(offsets[taught] + adjustment.applied(flat.reshape(shape), taught), axis=1)
        gradient = adjustment.transposed(np.exp(logs) - targets, taught).ravel() + flat
        return flat @ flat / 2 - (logs * targets).sum(), gradient

    with one_core():
        options = {"maxiter": _ITERATIONS, "ftol": 1e-5, "maxcor": 5}
        fit = minimize(loss, np.zeros(np.prod(shape)), jac=True, method="L-BFGS-B", options=options)
        learned = softmax(offsets + adjustment.applied(fit.x.reshape(shape), np.arange(len(X))))
    return np.where((is_staged & (known < 0))[:, None], learned, probabilities).astype(np.float32)
