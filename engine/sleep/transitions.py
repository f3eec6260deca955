"""Find the transitions between stages, and the bouts, which are unbroken stretches of one stage."""

import numpy as np

from engine.support.arrays import Array, run_bounds


def transition_counts(labels: Array, n_classes: int) -> Array:
    """Count each pair of neighbouring scored epochs in (epochs,) labels, as a (from, to) matrix."""
    before = labels[:-1].astype(int)
    after = labels[1:]
    both_scored = (before >= 0) & (after >= 0)
    pairs = before[both_scored] * n_classes + after[both_scored]
    return np.bincount(pairs, minlength=n_classes**2).reshape(n_classes, n_classes)


def bout_lengths(in_stage: Array) -> Array:
    """Return the number of epochs in each stretch in which (epochs,) `in_stage` is true."""
    starts, stops = run_bounds(in_stage)
    return (stops - starts)[in_stage[starts]]


def first_long_bout(in_stage: Array, min_epochs: float) -> int | None:
    """Return the epoch at which the first bout of at least `min_epochs` begins, if there is one."""
    starts, stops = run_bounds(in_stage)
    long_starts = starts[in_stage[starts] & (stops - starts >= min_epochs)]
    if not len(long_starts):
        return None
    return int(long_starts[0])
