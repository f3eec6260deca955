"""How one stage follows another."""

import numpy as np

from engine.support.arrays import Array, run_bounds


def transition_counts(labels: Array, classes: int) -> Array:
    """(from, to) counts over each pair of neighbours in (epochs,) labels, if both are scored."""
    before, after = labels[:-1].astype(int), labels[1:]
    both = (before >= 0) & (after >= 0)
    return np.bincount(before[both] * classes + after[both], minlength=classes**2).reshape(classes, classes)


def bout_lengths(holds: Array) -> Array:
    """The epochs in each unbroken stretch in which (epochs,) `holds` is true."""
    starts, stops = run_bounds(holds)
    return (stops - starts)[holds[starts]]


def first_lasting(holds: Array, epochs: float) -> int | None:
    """Where the first stretch of at least so many epochs begins."""
    starts, stops = run_bounds(holds)
    found = starts[holds[starts] & (stops - starts >= epochs)]
    return int(found[0]) if len(found) else None
