"""Compute the likely range of each sleep measure, by sampling hypnograms from a model's probabilities."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import log_ndtr

from engine.sleep.measures import Ranges, Report
from engine.sleep.uncertainty import ProbabilisticHypnogram
from engine.support.arrays import Array

LEVEL = 0.9
_N_SAMPLES = 200
# Shares of the noise's variance. The remainder is independent for each epoch.
_WHOLE_NIGHT_SHARE = 0.5
_LOCAL_SHARE = 0.4
_LOCAL_SIGMA_EPOCHS = 5


def _correlated_noise(shape: tuple[int, ...], random: np.random.Generator) -> Array:
    """Return standard normal noise, (epochs, classes), that is correlated over time.

    A model's errors are not independent: they last for minutes, and some last for the whole night.
    """
    margin = 4 * _LOCAL_SIGMA_EPOCHS
    white = random.standard_normal((shape[0] + 2 * margin, shape[1]))
    local = gaussian_filter1d(white, _LOCAL_SIGMA_EPOCHS, axis=0)[margin:-margin]
    local *= np.sqrt(2 * np.sqrt(np.pi) * _LOCAL_SIGMA_EPOCHS)  # Restore a variance of 1.
    return (
        np.sqrt(_WHOLE_NIGHT_SHARE) * random.standard_normal(shape[1])
        + np.sqrt(_LOCAL_SHARE) * local
        + np.sqrt(1 - _WHOLE_NIGHT_SHARE - _LOCAL_SHARE) * random.standard_normal(shape)
    )


def sample_hypnograms(hypnogram: ProbabilisticHypnogram, n_samples: int = _N_SAMPLES) -> Iterator[Array]:
    """Yield (epochs,) stages by the Gumbel-max trick, which keeps each unreviewed epoch's probabilities."""
    log_probabilities = np.log(np.maximum(np.nan_to_num(hypnogram.probabilities), 1e-30))
    random = np.random.default_rng(0)
    for _ in range(n_samples):
        gumbel = -np.log(-log_ndtr(_correlated_noise(log_probabilities.shape, random)))
        sampled = hypnogram.task.decode((log_probabilities + gumbel).argmax(axis=1))
        yield np.where(hypnogram.is_unreviewed, sampled, hypnogram.stages)


def measure_ranges(hypnogram: ProbabilisticHypnogram, report_of: Callable[[Array], Report]) -> Ranges:
    """Return the central 90 % of each measure over sampled hypnograms, widened to hold the reported value."""
    reports = list(map(report_of, sample_hypnograms(hypnogram)))
    ranges = {}
    for key, reported in report_of(hypnogram.stages).items():
        values = np.array([report[key] for report in reports if report[key] is not None])
        if reported is not None and len(values):
            low = np.quantile(values, (1 - LEVEL) / 2, method="lower")
            high = np.quantile(values, (1 + LEVEL) / 2, method="higher")
            ranges[key] = (float(min(low, reported)), float(max(high, reported)))
    return ranges
