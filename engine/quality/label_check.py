"""Does a night's own signal predict its hypnogram? If not, the hypnogram is shifted or another night's."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import correlate

from engine.domain.notices import Code, Notice
from engine.recordings.alignment import shift_stages
from engine.support.arrays import Array, column_quantiles
from engine.support.lda import SufficientStatistics, solve_discriminant
from engine.support.words import counted

_FEWEST_EPOCHS = 120
_LOWEST_KAPPA = 0.3
_CLEAR_GAIN = 1.08
_BLOCKS, _FOLDS = 20, 4


@dataclass(frozen=True)
class LabelCheck:
    kappa: float
    shift: int
    """Epochs by which to move the hypnogram later; 0 if no shift fits clearly better."""
    shifted_kappa: float

    @property
    def warning(self) -> Notice | None:
        if self.shift:
            return Notice(
                Code.IMPLAUSIBLE_HYPNOGRAM,
                "The hypnogram looks shifted: it fits the signal best when moved "
                f"{counted(abs(self.shift), 'epoch')} "
                f"{'later' if self.shift > 0 else 'earlier'} (shift {self.shift:+d}; within-night kappa "
                f"{self.kappa:.2f} now, {self.shifted_kappa:.2f} then).",
            )
        if self.kappa < _LOWEST_KAPPA:
            return Notice(
                Code.IMPLAUSIBLE_HYPNOGRAM,
                "This night's own features cannot predict its hypnogram (within-night kappa "
                f"{self.kappa:.2f}), "
                "and no shift helps. It may be another night's, or its stage codes may be wrong.",
            )
        return None


def check_labels(features: Array, stages: Array) -> LabelCheck | None:
    """None when the night is too short or too uniform to tell."""
    scored = stages[stages >= 0]
    features = features[:, ~np.isnan(features).all(axis=0)]
    if (
        len(scored) < _FEWEST_EPOCHS
        or np.bincount(scored).max() > 0.95 * len(scored)
        or not features.shape[1]
    ):
        return None
    white = _whiten(features)
    if not white.shape[1]:
        return None
    kappa = _kappa_within_night(white, stages)
    shifts, fit = _fit_by_shift(white, stages)
    best = int(shifts[np.argmax(fit)])
    if fit.max() > _CLEAR_GAIN * fit[shifts == 0][0]:
        better = _kappa_within_night(white, shift_stages(stages, best, len(stages)))
        if better > max(kappa, _LOWEST_KAPPA + 0.15):
            return LabelCheck(kappa, best, better)
    return LabelCheck(kappa, 0, kappa)


def _whiten(features: Array) -> Array:
    low, middle, high = column_quantiles(features.astype(float), [0.01, 0.5, 0.99])
    values = np.clip(np.where(np.isnan(features), middle, features), low, high)
    values = (values - values.mean(axis=0)) / np.where(high > low, high - low, 1)
    basis, strength, _ = np.linalg.svd(values, full_matrices=False)
    return basis[:, strength > 0.02 * strength[0]][:, :20] * np.sqrt(len(values))


def _fit_by_shift(white: Array, stages: Array) -> tuple[Array, Array]:
    """Pillai's trace (the variance that stage explains) at every shift up to a third of the night."""
    shifts = np.arange(-(len(stages) // 3), len(stages) // 3 + 1)
    fit = np.zeros(len(shifts))
    padded = np.c_[white, np.ones(len(white))]
    for stage in np.unique(stages[stages >= 0]):
        sums = correlate(padded, (stages == stage).astype(float)[:, None], method="fft")[
            shifts + len(stages) - 1
        ]
        fit += (sums[:, :-1] ** 2).sum(axis=1) / np.maximum(sums[:, -1], 1)
    return shifts, fit


def _kappa_within_night(white: Array, stages: Array) -> float:
    """LDA, cross-validated in long blocks: neighbouring epochs are too alike to be split at random."""
    fold = np.arange(len(stages)) * _BLOCKS // len(stages) % _FOLDS
    confusion = np.zeros((5, 5))
    for held_out in range(_FOLDS):
        train, test = (fold != held_out) & (stages >= 0), (fold == held_out) & (stages >= 0)
        if not train.any():
            continue
        origin = np.zeros(white.shape[1])
        statistics = SufficientStatistics.from_labels(white[train], stages[train], len(confusion), origin)
        covariance = statistics.within_class_scatter() / train.sum() + 0.01 * np.eye(len(origin))
        discriminant = solve_discriminant(covariance, statistics.means().T, statistics.log_prior)
        np.add.at(confusion, (stages[test], discriminant.scores(white[test]).argmax(axis=1)), 1)
    total = max(confusion.sum(), 1)
    chance = confusion.sum(axis=0) @ confusion.sum(axis=1) / total**2
    return float((np.trace(confusion) / total - chance) / max(1 - chance, 1e-9))
