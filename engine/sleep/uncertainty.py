"""Find where a model's hypnogram is uncertain, and which of those epochs could move a sleep measure."""

from dataclasses import dataclass

import numpy as np

from engine.domain.stages import Stage, Task
from engine.support.arrays import Array, run_bounds

_SLEEP_STAGES = [Stage.N1, Stage.N2, Stage.N3, Stage.REM]
_MIN_SHIFT_MINUTES = 5
_MIN_FALSE_ONSET_PROBABILITY = 0.05
_MIN_MISSED_ONSET_PROBABILITY = 0.2
_MAX_EPOCHS_PER_MEASURE = 2


@dataclass(frozen=True)
class ProbabilisticHypnogram:
    """Hold a hypnogram with class probabilities for the epochs whose labels still come from a model."""

    task: Task
    stages: Array
    """These are the (epochs,) stage codes."""
    probabilities: Array
    """The shape is (epochs, the task's classes)."""
    is_unreviewed: Array
    """This (epochs,) mask is true where a model gave the stage and nobody has reviewed it."""

    def probability_of(self, stages: list[Stage]) -> Array:
        """Return the probability of any of these stages, (epochs,). They must be whole task classes."""
        classes = np.unique(self.task.encode(np.array(stages)))
        from_model = self.probabilities[:, classes].sum(axis=1)
        return np.where(self.is_unreviewed, from_model, np.isin(self.stages, stages))


@dataclass(frozen=True)
class InfluentialEpoch:
    """This epoch's bout is staged wrongly with `probability`, which would move `measure` by `minutes`."""

    epoch: int
    measure: str
    probability: float
    minutes: float

    @property
    def expected_shift(self) -> float:
        return self.probability * self.minutes


def _onset_alternatives(in_stage: Array, probability: Array) -> list[tuple[int, float, int]]:
    """Return (epoch, probability of error, shift in epochs) for each bout that could move a stage's onset.

    The first bout may be false, or an earlier one may have been missed. Both arguments are (epochs,).
    """
    starts, stops = run_bounds(in_stage)
    is_bout = in_stage[starts]
    starts = np.r_[starts[is_bout], len(in_stage)]
    stops = stops[is_bout]
    onset = int(starts[0])
    alternatives = []
    if len(stops):
        most_certain = onset + int(probability[onset : stops[0]].argmax())
        error_probability = 1 - float(probability[most_certain])
        if error_probability >= _MIN_FALSE_ONSET_PROBABILITY:
            alternatives.append((most_certain, error_probability, int(starts[1]) - onset))
    may_be_missed = probability[:onset] >= _MIN_MISSED_ONSET_PROBABILITY
    for start, stop in zip(*run_bounds(may_be_missed), strict=True):
        if may_be_missed[start]:
            peak = int(start + probability[start:stop].argmax())
            alternatives.append((peak, float(probability[peak]), onset - peak))
    return alternatives


def _by_expected_shift(epochs: list[InfluentialEpoch]) -> list[InfluentialEpoch]:
    return sorted(epochs, key=lambda influential: -influential.expected_shift)


def influential_epochs(
    hypnogram: ProbabilisticHypnogram, span: tuple[int, int], seconds: float
) -> list[InfluentialEpoch]:
    """Return the epochs in the report's `span` that could move a measure, largest expected shift first."""
    if "W" not in hypnogram.task.classes:
        return []
    epochs = np.arange(*span)
    # The final awakening is the onset of sleep when the night is read backwards.
    onsets = {"sol_min": (_SLEEP_STAGES, epochs), "spt_min": (_SLEEP_STAGES, epochs[::-1])}
    if "REM" in hypnogram.task.classes:
        onsets["rem_latency_min"] = ([Stage.REM], epochs)
    influential = []
    for measure, (stages, order) in onsets.items():
        in_stage = np.isin(hypnogram.stages[order], stages)
        candidates = []
        for index, probability, shift in _onset_alternatives(
            in_stage, hypnogram.probability_of(stages)[order]
        ):
            minutes = shift * seconds / 60
            if minutes >= _MIN_SHIFT_MINUTES:
                candidates.append(InfluentialEpoch(int(order[index]), measure, probability, minutes))
        influential += _by_expected_shift(candidates)[:_MAX_EPOCHS_PER_MEASURE]
    return _by_expected_shift(influential)


def review_order(hypnogram: ProbabilisticHypnogram, span: tuple[int, int], seconds: float) -> Array:
    """Return the unreviewed epochs: first the influential ones, and then the least certain."""
    epochs = np.flatnonzero(hypnogram.is_unreviewed)
    certainty = hypnogram.probabilities[epochs].max(axis=1)
    by_certainty = epochs[np.argsort(certainty, kind="stable")]
    influential = influential_epochs(hypnogram, span, seconds)
    first = list(dict.fromkeys(candidate.epoch for candidate in influential))
    return np.r_[first, by_certainty[~np.isin(by_certainty, first)]].astype(int)
