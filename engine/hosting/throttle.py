"""Slow down the guessing of passwords with delays, for one account or across many."""

import time
from collections import deque
from collections.abc import Collection
from typing import NamedTuple

FREE_FAILURES_PER_NAME = 5
FREE_FAILURES_PER_ADDRESS = 50
EXTRA_FAILURES_PER_ACCOUNT = 2
"""An address gets these for each account, because a whole lab may share it."""
MAX_ENTRIES = 10_000
_FIRST_WAIT_SECONDS = 15
_LONGEST_WAIT_SECONDS = 900
_MAX_DOUBLINGS = 10
_MEMORY_SECONDS = 3600


class _FailureCount(NamedTuple):
    failures: int = 0
    latest: float = 0


class _Failure(NamedTuple):
    time: float
    name: str
    address: str


def _seconds_left(count: _FailureCount, free_failures: int) -> float:
    """Return what is left of a wait that doubles with each failure beyond the free ones."""
    if count.failures < free_failures:
        return 0
    doublings = min(count.failures - free_failures, _MAX_DOUBLINGS)
    wait = min(_FIRST_WAIT_SECONDS * 2**doublings, _LONGEST_WAIT_SECONDS)
    return max(0.0, count.latest + wait - time.monotonic())


class SignInThrottle:
    """Count failed sign-ins by name and by client address.

    A name's count ends when that name signs in, or after an hour without a failure. An address's count holds
    its failures of the last hour, except those of people who then signed in from it. So a corrected typo
    costs a shared address nothing. Names without an account are counted too, so a wait reveals no account.
    """

    def __init__(self) -> None:
        self._by_name: dict[str, _FailureCount] = {}
        self._recent: deque[_Failure] = deque(maxlen=MAX_ENTRIES)

    def seconds_to_wait(self, name: str, address: str, account_names: Collection[str]) -> float:
        """Return how long this attempt must wait, or 0 if its password may be checked."""
        allowance = FREE_FAILURES_PER_ADDRESS + EXTRA_FAILURES_PER_ACCOUNT * len(account_names)
        return max(
            _seconds_left(self._count_for_name(name), FREE_FAILURES_PER_NAME),
            _seconds_left(self._count_for_address(address), allowance),
        )

    def record_attempt(self, name: str, address: str, account_names: Collection[str]) -> None:
        """Count an attempt as a failure. `record_success` takes that back."""
        now = time.monotonic()
        failures = self._count_for_name(name).failures + 1
        self._by_name.pop(name, None)  # keeps the names in the order of their latest failure
        self._by_name[name] = _FailureCount(failures, now)
        self._recent.append(_Failure(now, name, address))
        if len(self._by_name) > MAX_ENTRIES:
            self._forget_oldest_name(account_names)

    def record_success(self, name: str, address: str) -> None:
        self._by_name.pop(name, None)
        others = [failure for failure in self._recent if (failure.name, failure.address) != (name, address)]
        self._recent = deque(others, maxlen=MAX_ENTRIES)

    def _count_for_name(self, name: str) -> _FailureCount:
        count = self._by_name.get(name, _FailureCount())
        if time.monotonic() - count.latest >= _MEMORY_SECONDS:
            return _FailureCount()
        return count

    def _count_for_address(self, address: str) -> _FailureCount:
        while self._recent and time.monotonic() - self._recent[0].time >= _MEMORY_SECONDS:
            self._recent.popleft()
        times = [failure.time for failure in self._recent if failure.address == address]
        return _FailureCount(len(times), max(times, default=0))

    def _forget_oldest_name(self, account_names: Collection[str]) -> None:
        """Forget one name that has no account, so that a flood of invented names resets no real count."""
        for name in self._by_name:
            if name not in account_names:
                del self._by_name[name]
                return
