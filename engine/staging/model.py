"""A recipe fitted on a cohort, as a stager of new nights."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from engine.cohort.table import apply_feature_transforms, silent_epochs
from engine.domain.channel_kinds import SLOW_RATE_HZ, is_slow
from engine.domain.notices import Code, Notice
from engine.domain.recipe import Recipe
from engine.features.columns import Column
from engine.recordings.errors import EpochLengthError
from engine.recordings.montage import ranked_for_staging
from engine.staging.channel_fit import ChannelFit
from engine.staging.head_start import blend_probabilities
from engine.staging.stager import NightSignals, Staging
from engine.staging.starter import Starter
from engine.store.records import Recording
from engine.store.results import ModelCard
from engine.support.arrays import Array, column_medians
from engine.support.errors import UnsuitableSignalsError
from engine.support.words import counted, listed

SIGNAL_HASH_LENGTH = 16
SEEN_IN_TRAINING = Notice(
    Code.SEEN_IN_TRAINING,
    "This person was in the model's training set, so agreement will look better than it is.",
)
_UNUSUAL_SHARE = 0.15
_MOST_FAILURES = 6
"""Sets of failing channels that are staged anew. Each costs a pass over the night."""


@dataclass
class ModelInputs:
    """A night as a model sees it."""

    fit: ChannelFit
    X: Array
    """(epochs, columns with their context)"""
    span: tuple[int, int]
    """The epochs that it takes for the night itself."""
    silent: dict[str, Array]
    """By the night's channel, the (epochs,) in which it is flat or was not recorded."""
    warnings: list[Notice]

    @property
    def has_signal(self) -> Array:
        """(epochs,) in which every channel works. Typical values stand in for the rest, and mean nothing."""
        return ~np.any(list(self.silent.values()), axis=0)


@dataclass(frozen=True)
class Model:
    card: ModelCard
    fits: list[ChannelFit]
    """On all the recipe's channels, and then, for nights that lack some, on the lead channel alone."""

    @property
    def name(self) -> str:
        return self.card.name

    @property
    def epoch_seconds(self) -> float:
        return self.card.epoch_seconds

    @property
    def recipe(self) -> Recipe:
        return self.card.recipe

    def stage(self, night: NightSignals) -> Staging:
        inputs = self.inputs(night)
        probabilities, warnings = self._probabilities(night, inputs), inputs.warnings
        if self.recipe.with_starter:
            probabilities = self._with_starter(probabilities, night, inputs)
        is_staged = ~np.isnan(probabilities[:, 0])
        failing = listed([name for name, epochs in inputs.silent.items() if epochs.any()])
        if others := int((is_staged & ~inputs.has_signal).sum()):
            warnings.append(
                Notice(
                    Code.CHANNELS_DIFFER,
                    f"Staged from other channels while {failing} had no signal: {counted(others, 'epoch')}.",
                )
            )
        if any(known[:SIGNAL_HASH_LENGTH] in self.card.signals for known in night.hashes):
            warnings.append(SEEN_IN_TRAINING)
        if self.card.synthetic != night.recording.synthetic:
            kind = "synthetic" if self.card.synthetic else "real"
            warnings.append(
                Notice(Code.UNLIKE_TRAINING, f"The model learned from {kind} nights, and this one is not.")
            )
        if silent := int((~is_staged).sum()):
            warnings.append(
                Notice(
                    Code.EPOCHS_UNSCORED,
                    f"Left unscored for having no signal on {failing}: {counted(silent, 'epoch')}.",
                )
            )
        return Staging(self.recipe.task, probabilities, warnings)

    def _with_starter(self, probabilities: Array, night: NightSignals, inputs: ModelInputs) -> Array:
        try:
            starter = Starter().stage(night)
        except (UnsuitableSignalsError, EpochLengthError) as error:
            inputs.warnings.append(
                Notice(Code.CHANNELS_DIFFER, f"Staged without the starter, as {error.cause}.")
            )
            return probabilities
        return blend_probabilities(
            probabilities, starter.probabilities, self.recipe.task, inputs.fit.lab_share_
        )

    def _probabilities(self, night: NightSignals, inputs: ModelInputs, *, may_turn: bool = True) -> Array:
        """(epochs, classes). Where a channel fails, the model turns to what it would use without it."""
        probabilities = inputs.fit.stager_.predict_recording(inputs.X, inputs.span).astype(np.float32)
        probabilities[~inputs.has_signal] = np.nan
        failing = np.column_stack(list(inputs.silent.values()))
        patterns = Counter(map(tuple, failing[~inputs.has_signal].tolist()))
        for pattern, _ in patterns.most_common(_MOST_FAILURES if may_turn else 0):
            excluded = (*night.recording.excluded_channels, *compress(inputs.silent, pattern))
            rest = replace(night, recording=night.recording.changed(excluded_channels=excluded))
            with suppress(UnsuitableSignalsError):  # nothing can stand in
                rows = (failing == pattern).all(axis=1)
                probabilities[rows] = self._probabilities(rest, self.inputs(rest), may_turn=False)[rows]
        return probabilities

    def inputs(self, night: NightSignals) -> ModelInputs:
        recording, recipe = night.recording, self.recipe
        fit, matched, warnings = self._fit_for(recording)
        if recording.grid.seconds != self.epoch_seconds:
            warnings.append(
                Notice(
                    Code.UNLIKE_TRAINING,
                    f"The model learned from epochs of {self.epoch_seconds:g} s, "
                    f"not {recording.grid.seconds:g} s.",
                )
            )
        columns = [
            Column(
                tuple(matched[name] for name in column.channels), column.kind, column.family, column.feature
            )
            for column in fit.columns
        ]
        values = night.features(columns, fit.settings(recipe))
        missing: Array = np.isnan(values)
        silent = silent_epochs(values, columns)
        if missing.all():
            raise UnsuitableSignalsError(
                recording.id, "its channels are flat or too slow throughout", "Check the recording."
            )
        apply_feature_transforms(values, fit.columns, recipe.feature_transforms, by_night=fit.is_of_format_1)
        absent = missing.all(axis=0)
        if absent.any():
            warnings.append(
                Notice(
                    Code.CHANNELS_DIFFER,
                    f"{absent.sum()} of {absent.size} features cannot be measured here; typical values "
                    "stand in.",
                )
            )
            values[:, absent] = fit.medians_[absent]
        span = fit.finder_.span(values)
        warnings += _range_warnings(fit, values[slice(*span)])
        return ModelInputs(fit, fit.plan(recipe).expand(values, span), span, silent, warnings)

    def _fit_for(self, recording: Recording) -> tuple[ChannelFit, dict[str, str], list[Notice]]:
        """The fullest fit that the night has channels for, those channels, and warnings about them."""
        fullest = _match_channels(self.fits[0], self.recipe, recording)
        lacked = [
            _as_needed(name, self.fits[0], self.recipe, recording)
            for name in self.fits[0].channel_kinds
            if name not in fullest
        ]
        for fit in self.fits:
            matched = _match_channels(fit, self.recipe, recording)
            if len(matched) == len(fit.channel_kinds):
                return fit, matched, _channel_warnings(matched, lacked)
        has = listed([channel.name for channel in recording.channels]) or "no usable channel"
        raise UnsuitableSignalsError(
            recording.id,
            f"the model needs {listed(lacked)}, and it has {has}",
            "Train a model on its channels.",
        )


def _as_needed(name: str, fit: ChannelFit, recipe: Recipe, recording: Recording) -> str:
    """A lacking channel's name, with its speed if the night has one of that kind at the other speed."""
    slow, kind = fit.learned_slow(name, recipe), fit.channel_kinds[name]
    if slow is None or not any(c.kind == kind and is_slow(c.rate) != slow for c in recording.channels):
        return name
    if slow:
        return f"{name} as an envelope slower than {SLOW_RATE_HZ} Hz"
    return f"{name} at {SLOW_RATE_HZ} Hz or more"


def _match_channels(fit: ChannelFit, recipe: Recipe, recording: Recording) -> dict[str, str]:
    """The night's channel for each of the model's: the same, or else its best unused one of that kind.

    An envelope and a waveform never stand in for each other.
    """
    slow = {name: fit.learned_slow(name, recipe) for name in fit.channel_kinds}
    usable = ranked_for_staging(channel for channel in recording.channels if recording.channel(channel.name))
    matched: dict[str, str] = {}
    for exact in (True, False):
        for name, kind in fit.channel_kinds.items():
            fitting = [
                channel.name
                for channel in usable
                if channel.kind == kind
                and channel.name not in matched.values()
                and (channel.name == name or not exact)
                and slow[name] in (None, is_slow(channel.rate))
            ]
            if fitting:
                matched.setdefault(name, fitting[0])
    return matched


def _channel_warnings(matched: dict[str, str], lacked: list[str]) -> list[Notice]:
    warnings = [
        Notice(
            Code.CHANNELS_DIFFER, f"Channels differ: the model learned {theirs}, and {ours} stands in for it."
        )
        for theirs, ours in matched.items()
        if theirs != ours
    ]
    if lacked:
        warnings.append(
            Notice(
                Code.CHANNELS_DIFFER,
                f"Channels differ: the night lacks {listed(lacked)}, so only "
                f"{listed(list(matched.values()))} "
                "was used. Expect less agreement than the model's card shows.",
            )
        )
    return warnings


def _range_warnings(fit: ChannelFit, values: Array) -> list[Notice]:
    """`values` are (epochs of the night itself, base columns)."""
    typical = column_medians(values)
    unusual = (typical < fit.night_limits_[0]) | (typical > fit.night_limits_[1])
    if unusual.mean() <= _UNUSUAL_SHARE:
        return []
    example = fit.columns[int(unusual.argmax())].label
    return [
        Notice(
            Code.UNLIKE_TRAINING,
            f"This night lies outside the training range in {unusual.mean():.0%} of its features (such as "
            f"{example}). Check its units and montage, and review it closely.",
        )
    ]
