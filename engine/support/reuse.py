"""Making again only what has changed, so that editing one night of a thousand costs little."""

from collections.abc import Callable, Mapping
from typing import Generic, TypeVar

Value = TypeVar("Value")


class Reuse(Generic[Value]):
    """Holds the values that it gave last, each with a mark of what it was made from."""

    def __init__(self) -> None:
        self._last: dict[str, tuple[object, Value]] = {}

    def made(
        self, marks: Mapping[str, object], make: Callable[[list[str]], Mapping[str, Value]]
    ) -> dict[str, Value]:
        """A value for each key of `marks`, in their order. `make` gets the keys whose mark is new."""
        last = self._last
        changed = [key for key, mark in marks.items() if key not in last or last[key][0] != mark]
        fresh = make(changed) if changed else {}
        values = {key: fresh[key] if key in fresh else last[key][1] for key in marks}
        self._last = {key: (marks[key], value) for key, value in values.items()}
        return values
