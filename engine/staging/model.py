"""Stage new nights with a recipe that was fitted on a cohort."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from engine.cohort.table import apply_feature_transforms, silent_epochs
from engine.domain.notices import Code, Notice
from engine.domain.recipe import Recipe
from engine.features.columns import Column
from engine.recordings.errors import EpochLengthError
from engine.staging.channel_fit import ChannelFit
from engine.staging.channel_matching import choose_fit
from engine.staging.head_start import blend_probabilities
from engine.staging.stager import NightSignals, Staging
from engine.staging.starter import Starter
from engine.store.results import ModelCard
from engine.support.arrays import Array, column_medians
from engine.support.errors import UnsuitableSignalsError
from engine.support.words import counted, listed

SIGNAL_HASH_LENGTH = 16
SEEN_IN_TRAINING = Notice(
    Code.SEEN_IN_TRAINING,
    "This person was in the model's training set, so agreement will look better than it is.",
)
_MAX_SHARE_OUT_OF_RANGE = 0.15
_MAX_FALLBACKS = 6
"""A night is staged again for at most this many sets of failed channels. Each costs a pass over the night."""


@dataclass
class ModelInputs:
    """Hold a night as a model sees it."""

    fit: ChannelFit
    X: Array
    """These are the (epochs, columns) features, with their context."""
    sleep_window: tuple[int, int]
    """These are the start and stop of the epochs within which the features were scaled."""
    silent: dict[str, Array]
    """For each channel in use, it holds the (epochs,) mask of where it is flat or was not recorded."""
    warnings: list[Notice]

    @property
    def has_signal(self) -> Array:
        """Return the (epochs,) mask of where every channel works.

        Elsewhere `X` holds meaningless imputed values.
        """
        return ~np.any(list(self.silent.values()), axis=0)


@dataclass(frozen=True)
class Model:
    card: ModelCard
    fits: list[ChannelFit]
    """The first fit is on all the recipe's channels.

    Then comes one on the first channel alone, for nights that lack some.
    """

    @property
    def name(self) -> str:
        return self.card.name

    @property
    def epoch_seconds(self) -> float:
        return self.card.epoch_seconds

    @property
    def recipe(self) -> Recipe:
        return self.card.recipe

    def stage(self, signals: NightSignals) -> Staging:
        inputs = self.inputs(signals)
        probabilities = _predict(inputs)
        self._fill_from_other_channels(probabilities, signals, inputs)
        if self.recipe.with_starter:
            probabilities = self._blend_with_starter(probabilities, signals, inputs)
        warnings = inputs.warnings + self._staging_warnings(probabilities, signals, inputs)
        return Staging(self.recipe.task, probabilities, warnings)

    def inputs(self, signals: NightSignals) -> ModelInputs:
        """Choose the fit that suits the night's channels, and compute its features."""
        recording = signals.recording
        recipe = self.recipe
        fit, matches, warnings = choose_fit(self.fits, recipe, recording)
        if recording.grid.seconds != self.epoch_seconds:
            seconds = recording.grid.seconds
            text = f"The model learned from epochs of {self.epoch_seconds:g} s, not {seconds:g} s."
            warnings.append(Notice(Code.UNLIKE_TRAINING, text))

        columns = []
        for column in fit.columns:
            channels = tuple(matches[name] for name in column.channels)
            columns.append(Column(channels, column.kind, column.family, column.feature))
        values = signals.features(columns, fit.settings(recipe))
        is_missing: Array = np.isnan(values)
        silent = silent_epochs(values, columns)
        if is_missing.all():
            raise UnsuitableSignalsError(
                recording.id, "its channels are flat or too slow throughout", "Check the recording."
            )
        apply_feature_transforms(values, fit.columns, recipe.feature_transforms, by_night=fit.is_of_format_1)
        is_unmeasured = is_missing.all(axis=0)
        if is_unmeasured.any():
            text = (
                f"{is_unmeasured.sum()} of {is_unmeasured.size} features cannot be measured in this night, "
                "so their typical values were used."
            )
            warnings.append(Notice(Code.CHANNELS_DIFFER, text))
            values[:, is_unmeasured] = fit.medians_[is_unmeasured]

        window = fit.finder_.span(values)
        warnings += _range_warnings(fit, values[slice(*window)])
        return ModelInputs(fit, fit.plan(recipe).expand(values, window), window, silent, warnings)

    def _fill_from_other_channels(
        self, probabilities: Array, signals: NightSignals, inputs: ModelInputs
    ) -> None:
        """Stage in place the epochs in which channels fail, as if the night lacked those channels."""
        recording = signals.recording
        has_failed = np.column_stack(list(inputs.silent.values()))
        patterns = Counter(map(tuple, has_failed[~inputs.has_signal].tolist()))
        for pattern, _ in patterns.most_common(_MAX_FALLBACKS):
            excluded = (*recording.excluded_channels, *compress(inputs.silent, pattern))
            remaining = replace(signals, recording=recording.changed(excluded_channels=excluded))
            epochs = (has_failed == pattern).all(axis=1)
            with suppress(UnsuitableSignalsError):  # No other channel can stand in.
                probabilities[epochs] = _predict(self.inputs(remaining))[epochs]

    def _blend_with_starter(self, probabilities: Array, signals: NightSignals, inputs: ModelInputs) -> Array:
        try:
            starter = Starter().stage(signals)
        except (UnsuitableSignalsError, EpochLengthError) as error:
            text = f"The night was staged without the starter, as {error.cause}."
            inputs.warnings.append(Notice(Code.CHANNELS_DIFFER, text))
            return probabilities
        local_weight = inputs.fit.lab_share_
        return blend_probabilities(probabilities, starter.probabilities, self.recipe.task, local_weight)

    def _staging_warnings(
        self, probabilities: Array, signals: NightSignals, inputs: ModelInputs
    ) -> list[Notice]:
        warnings = []
        is_staged = ~np.isnan(probabilities[:, 0])
        failed = listed([name for name, epochs in inputs.silent.items() if epochs.any()])
        n_from_others = int((is_staged & ~inputs.has_signal).sum())
        if n_from_others:
            text = (
                f"Other channels were used for {counted(n_from_others, 'epoch')} with no signal on {failed}."
            )
            warnings.append(Notice(Code.CHANNELS_DIFFER, text))
        if any(digest[:SIGNAL_HASH_LENGTH] in self.card.signals for digest in signals.hashes):
            warnings.append(SEEN_IN_TRAINING)
        if self.card.synthetic != signals.recording.synthetic:
            kind = "synthetic" if self.card.synthetic else "real"
            text = f"The model learned from {kind} nights, and this one is not {kind}."
            warnings.append(Notice(Code.UNLIKE_TRAINING, text))
        n_unstaged = int((~is_staged).sum())
        if n_unstaged:
            text = f"The model left {counted(n_unstaged, 'epoch')} unscored for having no signal on {failed}."
            warnings.append(Notice(Code.EPOCHS_UNSCORED, text))
        return warnings


def _predict(inputs: ModelInputs) -> Array:
    """Return (epochs, classes) probabilities, which are NaN where a channel has no signal."""
    probabilities = inputs.fit.stager_.predict_recording(inputs.X, inputs.sleep_window).astype(np.float32)
    probabilities[~inputs.has_signal] = np.nan
    return probabilities


def _range_warnings(fit: ChannelFit, values: Array) -> list[Notice]:
    """Warn if the sleep window's (epochs, base columns) values are unlike those of the training nights."""
    medians = column_medians(values)
    low, high = fit.night_limits_
    is_outside = (medians < low) | (medians > high)
    if is_outside.mean() <= _MAX_SHARE_OUT_OF_RANGE:
        return []
    example = fit.columns[int(is_outside.argmax())].label
    text = (
        f"This night lies outside the training range in {is_outside.mean():.0%} of its features (such as "
        f"{example}). Check its units and montage, and review it closely."
    )
    return [Notice(Code.UNLIKE_TRAINING, text)]
