"""How far a model's sleep measures may be from a scorer's, given its probabilities."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import log_ndtr

from engine.sleep.doubts import Beliefs
from engine.sleep.measures import Report
from engine.support.arrays import Array

LEVEL = 0.9
Ranges = dict[str, tuple[float, float]]
_DRAWS = 200
_NIGHT_SHARE, _STRETCH_SHARE = 0.5, 0.4
"""Of the noise in a draw: what the whole night shares, and what a stretch does. The rest is the epoch's."""
_STRETCH_EPOCHS = 5


def _noise(shape: tuple[int, ...], random: np.random.Generator) -> Array:
    """(epochs, classes) standard normal. A model errs for minutes on end, and about a whole sleeper."""
    margin = 4 * _STRETCH_EPOCHS
    white = random.standard_normal((shape[0] + 2 * margin, shape[1]))
    stretches = gaussian_filter1d(white, _STRETCH_EPOCHS, axis=0)[margin:-margin]
    stretches *= np.sqrt(2 * np.sqrt(np.pi) * _STRETCH_EPOCHS)  # to a variance of 1 again
    return (
        np.sqrt(_NIGHT_SHARE) * random.standard_normal(shape[1])
        + np.sqrt(_STRETCH_SHARE) * stretches
        + np.sqrt(1 - _NIGHT_SHARE - _STRETCH_SHARE) * random.standard_normal(shape)
    )


def drawn_stages(night: Beliefs, draws: int = _DRAWS) -> Iterator[Array]:
    """Hypnograms, each (epochs,), in which every open epoch keeps exactly its probabilities."""
    logs, random = np.log(np.maximum(np.nan_to_num(night.probabilities), 1e-30)), np.random.default_rng(0)
    for _ in range(draws):
        gumbel = -np.log(-log_ndtr(_noise(logs.shape, random)))
        yield np.where(night.is_open, night.task.decode((logs + gumbel).argmax(axis=1)), night.stages)


def measure_ranges(night: Beliefs, report_of: Callable[[Array], Report]) -> Ranges:
    """The central 90 % of each measure over drawn hypnograms, widened to hold the night's own value."""
    reports, ranges = list(map(report_of, drawn_stages(night))), {}
    for key, own in report_of(night.stages).items():
        values = [value for report in reports if (value := report[key]) is not None]
        if own is not None and values:
            low = np.quantile(values, (1 - LEVEL) / 2, method="lower")
            high = np.quantile(values, (1 + LEVEL) / 2, method="higher")
            ranges[key] = (float(min(low, own)), float(max(high, own)))
    return ranges
