"""The stager that needs no training: YASA's pretrained classifiers, adapted to the night at hand."""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import log_softmax

from engine.classifiers.ensemble import self_training_scores
from engine.domain.notices import Code, Notice
from engine.domain.stages import Stage
from engine.recordings.errors import EpochLengthError
from engine.staging.own_features import adaptation_features
from engine.staging.sleep_finder import MARGIN_EPOCHS, sleep_window
from engine.staging.stager import NightSignals, Staging
from engine.staging.starter.montage import StarterMontage, read_montage
from engine.staging.starter.pretrained import EPOCH_SECONDS, predict_log_probabilities
from engine.support.arrays import Array, softmax
from engine.support.words import counted, listed

STARTER = "starter"
"""Its name among the models, and what its scorings are based on."""
LEARNED_FROM = (
    "YASA's pretrained stager (Vallat and Walker 2021) learned from about 2,800 nights of seven American "
    "studies in the National Sleep Research Resource, with a central EEG, an EOG and a chin EMG."
)
METHOD = (
    "Its opinions on each frontal and central EEG are averaged, then adapted to the night's own signals and "
    "smoothed. It has seen none of your nights."
)
MAY_NOT_SUIT = (
    "Children, and above all infants; people with a neurological disease or on drugs that change the EEG; "
    "headbands and ear-EEG; naps. Review what it gives."
)

_WAKE_THAT_YASA_KNOWS = 240
"""Epochs. It learned from uncropped recordings, and cropping can cut off a first spell of sleep."""
_SUREST = 10.0
_EPOCHS_TO_LEARN_FROM = 400
_SHORT_HOURS = 3


def _night_span(scores: Array) -> tuple[int, int]:
    """From (epochs, stages) log probabilities. What has no signal counts as wake."""
    asleep = np.nan_to_num(1 - softmax(scores)[:, Stage.W])
    first, last = sleep_window(asleep, MARGIN_EPOCHS)
    return (first, last) if len(scores) - (last - first) > _WAKE_THAT_YASA_KNOWS else (0, len(scores))


def _adapted(scores: Array, night: NightSignals, montage: StarterMontage, span: tuple[int, int]) -> Array:
    """Joins the opinion of an LDA that learns this night's features from `scores`, never from its labels."""
    rows = np.arange(*span)
    rows = rows[montage.all_leads_work[rows]]
    if len(rows) < MARGIN_EPOCHS / 3:
        return scores
    X = adaptation_features(night, [trace.channel for trace in montage.leads], span, smoothing=(2,))
    taught = np.maximum(log_softmax(self_training_scores(X[rows], softmax(scores[rows])), axis=1), -_SUREST)
    share = 0.5 * min(1.0, len(rows) / _EPOCHS_TO_LEARN_FROM)  # a nap has little to teach
    adapted = scores.copy()
    adapted[rows] = (1 - share) * scores[rows] + share * taught
    return adapted


def _smoothed(scores: Array) -> Array:
    """Over one epoch. Epochs without an opinion give none, and get none."""
    known = ~np.isnan(scores[:, :1])
    sums, weights = (
        gaussian_filter1d(values, 1, axis=0, mode="nearest")
        for values in (np.nan_to_num(scores), 1.0 * known)
    )
    return np.where(known, sums / np.maximum(weights, 1e-9), np.nan)


def _notes(montage: StarterMontage, scores: Array, span: tuple[int, int]) -> list[Notice]:
    notes = list(montage.warnings)
    if silent := int(np.isnan(scores[:, 0]).sum()):
        notes.append(
            Notice(Code.EPOCHS_UNSCORED, f"Left unscored for having no EEG: {counted(silent, 'epoch')}.")
        )
    if partly := int((~np.isnan(scores[:, 0]) & ~np.all([t.works for t in montage.traces], axis=0)).sum()):
        failing = listed([trace.channel.name for trace in montage.traces if not trace.works.all()])
        notes.append(
            Notice(
                Code.CHANNELS_DIFFER,
                f"Staged from the other channels while {failing} had no signal: {counted(partly, 'epoch')}.",
            )
        )
    if (span[1] - span[0]) * EPOCH_SECONDS < _SHORT_HOURS * 3600:
        notes.append(
            Notice(
                Code.UNLIKE_TRAINING,
                "This is a nap or a part of a night, and the starter learned from whole nights. Check it "
                "all.",
            )
        )
    return notes


class Starter:
    name = STARTER
    epoch_seconds = float(EPOCH_SECONDS)

    def stage(self, night: NightSignals) -> Staging:
        recording = night.recording
        if recording.grid.seconds != EPOCH_SECONDS:
            cause = f"the starter knows only epochs of {EPOCH_SECONDS} s, not {recording.grid.seconds:g} s"
            raise EpochLengthError.of(recording.id, cause, EPOCH_SECONDS)
        montage = read_montage(night)
        # YASA scales each feature within the recording, so hours of wake around the night would mislead it.
        span = (0, recording.grid.count)
        scores = predict_log_probabilities(montage, span)
        if (found := _night_span(scores)) != span:
            span, scores = found, predict_log_probabilities(montage, found)
        scores = _smoothed(_adapted(scores, night, montage, span))
        return Staging("five-stage", softmax(scores).astype(np.float32), _notes(montage, scores, span))
