"""Set the size of tables."""

from typing import Literal

_ROW_PX = 33
_HEADER_AND_HALF_A_ROW_PX = 52


def table_height(n_rows: int, max_rows: int) -> int | Literal["content"]:
    """Return a height that fits the rows, or `max_rows` and half of the next, which shows that it scrolls."""
    if n_rows <= max_rows:
        return "content"
    return _ROW_PX * max_rows + _HEADER_AND_HALF_A_ROW_PX
