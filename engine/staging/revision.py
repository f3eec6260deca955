"""Revise a night's probabilities from the epochs that a person has reviewed.

The stager's log probabilities stay as a fixed offset. A ridge-penalised multinomial regression, fitted on
the reviewed epochs alone, adds to them from the night's own features and from reviewed neighbours. The result
depends only on which epochs have which reviewed stage, so undoing a correction restores it exactly.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.signal import lfilter
from scipy.special import log_softmax

from engine.recordings.montage import ranked_for_staging
from engine.staging.adaptation import adaptation_features
from engine.staging.stager import NightSignals
from engine.support.arrays import Array, softmax
from engine.support.parallel import one_core


class _NeighbourTerm(NamedTuple):
    """Model how a reviewed epoch influences those near it, as a first-order autoregressive process."""

    variance: float
    decay_epochs: float

    def from_white_noise(self, noise: Array) -> Array:
        """Filter (epochs, classes) standard normal values into this process."""
        memory = np.exp(-1 / self.decay_epochs)
        return lfilter([np.sqrt(self.variance * (1 - memory**2))], [1, -memory], noise, axis=0)


# The variances are priors on what each term adds to an epoch's log odds.
_FEATURE_VARIANCE = 2.0
_INTERCEPT_VARIANCE = 0.3
_NEIGHBOUR_TERMS = (
    _NeighbourTerm(variance=4.0, decay_epochs=3.0),
    _NeighbourTerm(variance=1.0, decay_epochs=40.0),
)
_BURN_IN_EPOCHS = 120
"""The neighbour terms start this long before the night, so that its first epochs have their full variance."""
_MIN_PROBABILITY = 1e-4
_OPTIMISER_OPTIONS = {"maxiter": 60, "ftol": 1e-5, "maxcor": 5}


def revision_features(signals: NightSignals) -> Array:
    """Return (epochs, columns) features of the best EEG, EOG and EMG, z-scored within the night."""
    recording = signals.recording
    usable = ranked_for_staging(channel for channel in recording.channels if recording.channel(channel.name))
    best_by_kind = {channel.kind: channel for channel in reversed(usable) if channel.kind != "ECG"}
    if not best_by_kind:
        return np.empty((recording.grid.count, 0))
    channels = list(best_by_kind.values())
    X = adaptation_features(signals, channels, (0, recording.grid.count), smoothing=(2,)).astype(float)
    return (X - X.mean(axis=0)) / np.maximum(X.std(axis=0), 1e-9)


@dataclass(frozen=True)
class _Adjustment:
    """Map (parameters, classes) standard normal values linearly to each epoch's added log odds."""

    design: Array
    """The shape is (epochs, feature columns and an intercept)."""

    @property
    def n_parameters(self) -> int:
        return self.design.shape[1] + len(_NEIGHBOUR_TERMS) * (_BURN_IN_EPOCHS + len(self.design))

    def apply(self, parameters: Array, epochs: Array) -> Array:
        """Return the (len(epochs), classes) log odds that the parameters add to these epochs."""
        weights, noises = np.split(parameters, [self.design.shape[1]])
        added = self.design[epochs] @ weights
        for noise, term in zip(np.split(noises, len(_NEIGHBOUR_TERMS)), _NEIGHBOUR_TERMS, strict=True):
            added += term.from_white_noise(noise)[_BURN_IN_EPOCHS + epochs]
        return added

    def apply_transpose(self, residuals: Array, epochs: Array) -> Array:
        """Map these epochs' residuals back to (parameters, classes), which gives the gradient."""
        padded = np.zeros((_BURN_IN_EPOCHS + len(self.design), residuals.shape[1]))
        padded[_BURN_IN_EPOCHS + epochs] = residuals
        neighbour_parts = [term.from_white_noise(padded[::-1])[::-1] for term in _NEIGHBOUR_TERMS]
        return np.vstack([self.design[epochs].T @ residuals, *neighbour_parts])


def revise_probabilities(probabilities: Array, X: Array, known: Array) -> Array:
    """Return a stager's (epochs, classes) probabilities, revised from the reviewed epochs.

    `X` comes from `revision_features`. `known` holds the (epochs,) reviewed classes, and -1 elsewhere.
    Reviewed epochs keep the stager's probabilities, and missing ones stay missing.
    """
    is_staged = ~np.isnan(probabilities[:, 0])
    reviewed = np.flatnonzero(is_staged & (known >= 0))
    if not len(reviewed):
        return probabilities
    n_classes = probabilities.shape[1]
    offsets = np.log(np.maximum(np.nan_to_num(probabilities), _MIN_PROBABILITY))
    feature_scale = np.sqrt(_FEATURE_VARIANCE / max(X.shape[1], 1))
    intercept = np.full(len(X), np.sqrt(_INTERCEPT_VARIANCE))
    adjustment = _Adjustment(np.c_[X * feature_scale, intercept])
    targets = np.eye(n_classes)[known[reviewed]]
    shape = (adjustment.n_parameters, n_classes)

    def loss_and_gradient(parameters: Array) -> tuple[float, Array]:
        scores = offsets[reviewed] + adjustment.apply(parameters.reshape(shape), reviewed)
        log_probabilities = log_softmax(scores, axis=1)
        residuals = np.exp(log_probabilities) - targets
        gradient = adjustment.apply_transpose(residuals, reviewed).ravel() + parameters
        return parameters @ parameters / 2 - (log_probabilities * targets).sum(), gradient

    with one_core():
        start = np.zeros(np.prod(shape))
        fit = minimize(loss_and_gradient, start, jac=True, method="L-BFGS-B", options=_OPTIMISER_OPTIONS)
        revised = softmax(offsets + adjustment.apply(fit.x.reshape(shape), np.arange(len(X))))
    is_unreviewed = is_staged & (known < 0)
    return np.where(is_unreviewed[:, None], revised, probabilities).astype(np.float32)
