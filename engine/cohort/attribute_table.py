"""Arrange the attributes of people or nights as a table with typed columns."""

from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

from engine.domain.attributes import STANDARD_ATTRIBUTES, AttributeValue, is_always_text


def attribute_table(
    rows: Sequence[Mapping[str, AttributeValue]],
    leading: Iterable[str] = STANDARD_ATTRIBUTES,
) -> pd.DataFrame:
    """Return a column for each attribute that has a value: the `leading` ones, then the rest by name."""
    present: set[str] = set()
    for row in rows:
        present.update(name for name, value in row.items() if value is not None)
    names = [name for name in leading if name in present]
    names += sorted(present - set(names))
    columns = {}
    for name in names:
        columns[name] = _typed_column(name, [row.get(name) for row in rows])
    return pd.DataFrame(columns, index=range(len(rows)))


def _typed_column(name: str, values: list[AttributeValue]) -> pd.Series:
    """Return a column of floats or of text. The store gives all values of an attribute one type."""
    if not is_always_text(name) and not any(isinstance(value, str) for value in values):
        return pd.Series(values, dtype=float)
    return pd.Series(values, dtype="str")
