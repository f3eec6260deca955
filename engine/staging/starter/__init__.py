"""Define the starter, which needs no training: YASA's pretrained classifiers, adapted to each night.

Raise `STARTER_VERSION` in `domain/provenance.py` whenever its probabilities change.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import log_softmax

from engine.classifiers.ensemble import self_training_scores
from engine.domain.notices import Code, Notice
from engine.domain.stages import Stage
from engine.recordings.errors import EpochLengthError
from engine.staging.adaptation import adaptation_features
from engine.staging.sleep_finder import MARGIN_EPOCHS, sleep_window
from engine.staging.stager import NightSignals, Staging
from engine.staging.starter.montage import StarterMontage, read_montage
from engine.staging.starter.pretrained import EPOCH_SECONDS, predict_log_probabilities
from engine.support.arrays import Array, softmax
from engine.support.words import counted, listed

STARTER = "starter"
"""This is the starter's name among the models, and what its scorings are based on."""
LEARNED_FROM = (
    "YASA's pretrained stager (Vallat and Walker 2021) learned from about 2,800 nights of seven American "
    "studies in the National Sleep Research Resource, with a central EEG, an EOG and a chin EMG."
)
METHOD = (
    "Its stage probabilities from each frontal and central EEG are averaged, then adapted to the night's own "
    "signals and smoothed. It has seen none of your nights."
)
MAY_NOT_SUIT = (
    "Children, and above all infants; people with a neurological disease or on drugs that change the EEG; "
    "headbands and ear-EEG; naps. Review its scoring."
)

_MAX_UNCROPPED_WAKE_EPOCHS = 240
"""YASA learned from uncropped recordings, and cropping can cut off a first spell of sleep."""
_MIN_LOG_PROBABILITY = -10.0
_MAX_SELF_TRAINING_WEIGHT = 0.5
_EPOCHS_FOR_FULL_WEIGHT = 400
_MIN_HOURS_OF_A_NIGHT = 3


def _night_span(scores: Array) -> tuple[int, int]:
    """Return the label-free sleep window, or everything if little lies outside it.

    `scores` are log probabilities, (epochs, stages). An epoch without a signal counts as wake.
    """
    asleep = np.nan_to_num(1 - softmax(scores)[:, Stage.W])
    first, last = sleep_window(asleep, MARGIN_EPOCHS)
    if len(scores) - (last - first) > _MAX_UNCROPPED_WAKE_EPOCHS:
        return first, last
    return 0, len(scores)


def _adapt(scores: Array, signals: NightSignals, montage: StarterMontage, span: tuple[int, int]) -> Array:
    """Blend `scores` with those of an LDA that is self-trained on them and this night's features."""
    channels = montage.for_adaptation
    all_have_signal = np.all([source.has_signal for source in channels], axis=0)
    rows = np.arange(*span)
    rows = rows[all_have_signal[rows]]
    if len(rows) < MARGIN_EPOCHS / 3:
        return scores
    X = adaptation_features(signals, [source.channel for source in channels], span, smoothing=(2,))
    self_trained = log_softmax(self_training_scores(X[rows], softmax(scores[rows])), axis=1)
    self_trained = np.maximum(self_trained, _MIN_LOG_PROBABILITY)
    # A nap has few epochs to learn from, so its LDA weighs less.
    weight = _MAX_SELF_TRAINING_WEIGHT * min(1.0, len(rows) / _EPOCHS_FOR_FULL_WEIGHT)
    adapted = scores.copy()
    adapted[rows] = (1 - weight) * scores[rows] + weight * self_trained
    return adapted


def _smooth(scores: Array) -> Array:
    """Smooth (epochs, stages) with a Gaussian whose SD is one epoch. NaN stays, and carries no weight."""
    is_known = ~np.isnan(scores[:, :1])
    sums = gaussian_filter1d(np.nan_to_num(scores), 1, axis=0, mode="nearest")
    weights = gaussian_filter1d(is_known.astype(float), 1, axis=0, mode="nearest")
    return np.where(is_known, sums / np.maximum(weights, 1e-9), np.nan)


def _warnings(montage: StarterMontage, scores: Array, span: tuple[int, int]) -> list[Notice]:
    warnings = list(montage.warnings)
    is_staged = ~np.isnan(scores[:, 0])
    if n_unscored := np.count_nonzero(~is_staged):
        text = f"The starter left {counted(int(n_unscored), 'epoch')} unscored, as no EEG had a signal there."
        warnings.append(Notice(Code.EPOCHS_UNSCORED, text))
    all_have_signal = np.all([source.has_signal for source in montage.channels], axis=0)
    if n_partial := np.count_nonzero(is_staged & ~all_have_signal):
        failing = listed([source.channel.name for source in montage.channels if not source.has_signal.all()])
        epochs = counted(int(n_partial), "epoch")
        text = f"The starter staged {epochs} from the other channels, while {failing} had no signal."
        warnings.append(Notice(Code.CHANNELS_DIFFER, text))
    if (span[1] - span[0]) * EPOCH_SECONDS < _MIN_HOURS_OF_A_NIGHT * 3600:
        text = (
            "This is a nap or a part of a night, and the starter was trained on whole nights. "
            "Review every epoch."
        )
        warnings.append(Notice(Code.UNLIKE_TRAINING, text))
    return warnings


class Starter:
    """The starter is the pretrained stager, for epochs of 30 s. It never sees a night's labels."""

    name = STARTER
    epoch_seconds = float(EPOCH_SECONDS)

    def stage(self, signals: NightSignals) -> Staging:
        """Stage a night. Raise an UnsuitableSignalsError if it is too short or has no usable EEG."""
        recording = signals.recording
        if recording.grid.seconds != EPOCH_SECONDS:
            cause = f"the starter knows only epochs of {EPOCH_SECONDS} s, not {recording.grid.seconds:g} s"
            raise EpochLengthError.of(recording.id, cause, EPOCH_SECONDS)
        montage = read_montage(signals)
        whole = (0, recording.grid.count)
        scores = predict_log_probabilities(montage, whole)
        # YASA scales each feature within the recording, so hours of wake around the night would mislead it.
        span = _night_span(scores)
        if span != whole:
            scores = predict_log_probabilities(montage, span)
        scores = _smooth(_adapt(scores, signals, montage, span))
        return Staging("five-stage", softmax(scores).astype(np.float32), _warnings(montage, scores, span))
