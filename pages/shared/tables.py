"""The size of tables."""

from typing import Any


def table_height(rows: int, most: int) -> Any:
    """As tall as its rows, up to `most` of them and half of the next, which shows that it scrolls."""
    return "content" if rows <= most else 33 * most + 52
