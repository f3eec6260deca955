"""Define the bounded in-memory cache that a process's threads share."""

from collections import OrderedDict
from collections.abc import Callable, Hashable, Mapping
from threading import Lock
from typing import Any, TypeVar, cast

Value = TypeVar("Value")


class Cache:
    """Hold at most `max_entries` values, and evict the least recently used.

    The key says what a value is, and its version says which data it was computed from. A new version replaces
    the old one, so a change costs no other key its entry. A failed computation leaves nothing behind.

    No lock is held while a value is computed, as a computation may wait for the store's lock while its holder
    uses this cache. Two threads may therefore compute the same value.
    """

    def __init__(self, max_entries: int) -> None:
        self.max_entries = max_entries
        self._entries: OrderedDict[Hashable, tuple[object, Any]] = OrderedDict()
        self._lock = Lock()

    def __len__(self) -> int:
        return len(self._entries)

    def get(self, key: Hashable, version: object, compute: Callable[[], Value]) -> Value:
        """Return the value of this key and version, and compute it if need be.

        Take the version before reading the data, so that it is never newer than they are.
        """
        entry = self._look_up(key)
        if entry is not None and entry[0] == version:
            return cast(Value, entry[1])
        value = compute()
        self._store(key, version, value)
        return value

    def get_each(
        self,
        key: Hashable,
        versions: Mapping[str, object],
        compute: Callable[[list[str]], Mapping[str, Value]],
    ) -> dict[str, Value]:
        """Return a value for each name in `versions`, and compute only those whose version has changed.

        The values together are one entry, from which a name that is no longer asked for is dropped.
        """
        entry: tuple[Any, Any] = self._look_up(key) or ({}, {})
        old_versions, old_values = entry
        changed = []
        for name, version in versions.items():
            if name not in old_versions or old_versions[name] != version:
                changed.append(name)
        available = dict(old_values)
        if changed:
            available.update(compute(changed))
        values = {name: available[name] for name in versions}
        self._store(key, dict(versions), values)
        return dict(values)

    def discard(self, key: Hashable) -> None:
        with self._lock:
            self._entries.pop(key, None)

    def _look_up(self, key: Hashable) -> tuple[object, Any] | None:
        with self._lock:
            if key not in self._entries:
                return None
            self._entries.move_to_end(key)
            return self._entries[key]

    def _store(self, key: Hashable, version: object, value: object) -> None:
        with self._lock:
            self._entries[key] = (version, value)
            self._entries.move_to_end(key)
            while len(self._entries) > self.max_entries:
                self._entries.popitem(last=False)
