"""Every design's interval against its test and against the truth, by seeded simulation."""

import numpy as np
import pytest
from scipy import special

from engine.exploration.effects import estimate_effect

DESIGNS = {
    "two groups": ("groups", 2),
    "paired": ("paired", 2),
    "several groups": ("groups", 3),
    "repeated": ("paired", 3),
    "correlation": ("correlation", 2),
}


def draw(design, size, shift, random):
    """Return a (people, levels) table with `size` people at each level, and levels `shift` SDs apart."""
    kind, n_levels = DESIGNS[design]
    n_people = size * n_levels if kind == "groups" else size
    table = random.normal(size=(n_people, n_levels))
    if kind == "correlation":
        table[:, 1] += shift * table[:, 0]
        return table
    table += shift * np.arange(n_levels)
    if kind == "paired":
        return table + random.normal(scale=3, size=(n_people, 1))
    return np.where(np.arange(n_people)[:, None] % n_levels == np.arange(n_levels), table, np.nan)


def true_effect(design, shift):
    """Return the effect in the population, from the normal distribution's formulas."""
    kind, n_levels = DESIGNS[design]
    if kind == "correlation":
        return 6 / np.pi * np.arcsin(shift / np.hypot(1, shift) / 2)
    if n_levels == 2:
        return shift
    means = shift * np.arange(n_levels)
    # This is how much likelier than not each level is to outrank each other one.
    advantage = special.erf((means[:, None] - means) / 2) / 2
    if kind == "groups":
        return 12 * np.mean(advantage.mean(axis=1) ** 2)
    return 12 * np.mean(advantage.sum(axis=1) ** 2) / (n_levels**2 - 1)


def share_covered(design, size, shift, n_trials):
    """Return the share of intervals that hold the truth. Each must hold its estimate and agree with its p."""
    random = np.random.default_rng(0)
    truth = true_effect(design, shift)
    n_covered = 0
    for _ in range(n_trials):
        effect = estimate_effect(DESIGNS[design][0], draw(design, size, shift, random))
        low, high = effect.interval()
        assert low <= effect.value <= high
        assert (low > 0 or high < 0) == (effect.p < 0.05)
        n_covered += low <= truth <= high
    return n_covered / n_trials


@pytest.mark.parametrize("shift", [0, 0.7])
@pytest.mark.parametrize("size", [4, 25])
@pytest.mark.parametrize("design", DESIGNS)
def test_an_interval_covers_the_truth_and_agrees_with_its_test(design, size, shift):
    share = share_covered(design, size, shift, 250)
    assert share >= 0.9  # In so few trials, the share has a standard error of 0.014.
    if size > 4:
        assert share < 0.995
