"""Check that a night's signal predicts its hypnogram. If not, that is shifted or is another night's."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import correlate

from engine.domain.notices import Code, Notice
from engine.domain.stages import STAGE_NAMES
from engine.recordings.alignment import shift_stages
from engine.support.arrays import Array, column_quantiles
from engine.support.lda import SufficientStatistics, solve_discriminant
from engine.support.words import counted

_MIN_SCORED_EPOCHS = 120
_MAX_SHARE_OF_ONE_STAGE = 0.95
_MIN_KAPPA = 0.3
# A shift is suggested only if it explains this many times the variance, and reaches this kappa.
_MIN_GAIN_FROM_SHIFT = 1.08
_MIN_KAPPA_AFTER_SHIFT = _MIN_KAPPA + 0.15
_MAX_COMPONENTS = 20
_MIN_RELATIVE_SINGULAR_VALUE = 0.02
_RIDGE = 0.01
_BLOCKS = 20
_FOLDS = 4


@dataclass(frozen=True)
class LabelCheck:
    """Hold how well a night's features predict its hypnogram, as it is and at its best shift."""

    kappa: float
    shift: int
    """The hypnogram should move later by this many epochs. It is 0 if no shift fits clearly better."""
    shifted_kappa: float

    @property
    def warning(self) -> Notice | None:
        if self.shift:
            direction = "later" if self.shift > 0 else "earlier"
            return Notice(
                Code.IMPLAUSIBLE_HYPNOGRAM,
                "The hypnogram looks shifted: it fits the signal best when moved "
                f"{counted(abs(self.shift), 'epoch')} {direction} (shift {self.shift:+d}). Its agreement "
                f"with the signal (kappa) would then rise from {self.kappa:.2f} to {self.shifted_kappa:.2f}.",
            )
        if self.kappa < _MIN_KAPPA:
            return Notice(
                Code.IMPLAUSIBLE_HYPNOGRAM,
                "This night's own features cannot predict its hypnogram "
                f"(within-night kappa {self.kappa:.2f}), and no shift helps. "
                "It may be another night's, or its stage codes may be wrong.",
            )
        return None


def check_labels(features: Array, stages: Array) -> LabelCheck | None:
    """Check (epochs,) stages against (epochs, features). Return None if the night is too short or uniform."""
    scored = stages[stages >= 0]
    if len(scored) < _MIN_SCORED_EPOCHS or np.bincount(scored).max() > _MAX_SHARE_OF_ONE_STAGE * len(scored):
        return None
    features = features[:, ~np.isnan(features).all(axis=0)]
    if not features.shape[1]:
        return None
    components = _whiten(features)
    if not components.shape[1]:
        return None
    kappa = _kappa_within_night(components, stages)
    shifts, explained = _explained_variance_by_shift(components, stages)
    best_shift = int(shifts[np.argmax(explained)])
    if explained.max() > _MIN_GAIN_FROM_SHIFT * explained[shifts == 0][0]:
        shifted_kappa = _kappa_within_night(components, shift_stages(stages, best_shift, len(stages)))
        if shifted_kappa > max(kappa, _MIN_KAPPA_AFTER_SHIFT):
            return LabelCheck(kappa, best_shift, shifted_kappa)
    return LabelCheck(kappa, 0, kappa)


def _whiten(features: Array) -> Array:
    """Return the leading principal components with unit variance, after outliers are clipped."""
    low, median, high = column_quantiles(features.astype(float), [0.01, 0.5, 0.99])
    values = np.clip(np.where(np.isnan(features), median, features), low, high)
    values = (values - values.mean(axis=0)) / np.where(high > low, high - low, 1)
    basis, singular_values, _ = np.linalg.svd(values, full_matrices=False)
    is_strong = singular_values > _MIN_RELATIVE_SINGULAR_VALUE * singular_values[0]
    return basis[:, is_strong][:, :_MAX_COMPONENTS] * np.sqrt(len(values))


def _explained_variance_by_shift(components: Array, stages: Array) -> tuple[Array, Array]:
    """Return every shift up to a third of the night, and the variance that stage then explains.

    The measure is Pillai's trace.
    """
    shifts = np.arange(-(len(stages) // 3), len(stages) // 3 + 1)
    explained = np.zeros(len(shifts))
    with_ones = np.c_[components, np.ones(len(components))]  # The last column counts the epochs.
    for stage in np.unique(stages[stages >= 0]):
        is_stage = (stages == stage).astype(float)[:, None]
        sums = correlate(with_ones, is_stage, method="fft")[shifts + len(stages) - 1]
        explained += (sums[:, :-1] ** 2).sum(axis=1) / np.maximum(sums[:, -1], 1)
    return shifts, explained


def _kappa_within_night(components: Array, stages: Array) -> float:
    """Cross-validate LDA in long blocks, as neighbouring epochs are too alike to be split at random."""
    fold = np.arange(len(stages)) * _BLOCKS // len(stages) % _FOLDS
    confusion = np.zeros((len(STAGE_NAMES), len(STAGE_NAMES)))
    for held_out in range(_FOLDS):
        train = (fold != held_out) & (stages >= 0)
        test = (fold == held_out) & (stages >= 0)
        if not train.any():
            continue
        origin = np.zeros(components.shape[1])
        statistics = SufficientStatistics.from_labels(
            components[train], stages[train], len(confusion), origin
        )
        covariance = statistics.within_class_scatter() / train.sum() + _RIDGE * np.eye(len(origin))
        discriminant = solve_discriminant(covariance, statistics.means().T, statistics.log_prior)
        np.add.at(confusion, (stages[test], discriminant.scores(components[test]).argmax(axis=1)), 1)
    total = max(confusion.sum(), 1)
    chance = confusion.sum(axis=0) @ confusion.sum(axis=1) / total**2
    return float((np.trace(confusion) / total - chance) / max(1 - chance, 1e-9))
