"""Group columns into whole features. Each group holds the base feature itself and its context copies."""

from collections.abc import Sequence

import numpy as np

from engine.support.arrays import Array

ColumnGroups = Sequence[Array]
"""For each feature, it holds the indices of its columns, with the base column first."""


def columns_of(column_groups: ColumnGroups, features: Sequence[int] | Array) -> Array:
    """Return the indices of all the columns of these features."""
    return np.concatenate([column_groups[feature] for feature in features])


def base_columns(column_groups: ColumnGroups) -> list[int]:
    """Return the index of each feature's base column."""
    return [columns[0] for columns in column_groups]


def single_columns(n_columns: int) -> list[Array]:
    """Return the groups in which each column is a feature of its own."""
    return list(np.arange(n_columns)[:, None])
