"""Making again only what has changed, so that editing one night of a thousand costs little."""

from collections.abc import Callable, Mapping
from typing import Any, Generic, TypeVar

Source = TypeVar("Source")
Value = TypeVar("Value")


class Reuse(Generic[Value]):
    """Holds the values that it made last, each with the source that it was made from."""

    def __init__(self) -> None:
        self._last: dict[str, tuple[Any, Value]] = {}

    def changed(self, sources: Mapping[str, Any]) -> list[str]:
        last = self._last
        return [key for key, source in sources.items() if key not in last or last[key][0] != source]

    def made(self, sources: Mapping[str, Source], make: Callable[[Source], Value]) -> dict[str, Value]:
        """`make` of each source. It must depend on nothing else, and leave the source as it is."""
        last, now = self._last, {}
        for key, source in sources.items():
            is_same = key in last and last[key][0] == source
            now[key] = last[key] if is_same else (source, make(source))
        self._last = now
        return {key: value for key, (_, value) in now.items()}
