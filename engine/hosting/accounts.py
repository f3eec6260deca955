"""Local accounts and their sessions. Kept beside the store, so that signing in never waits for it."""

import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError
from filelock import FileLock
from itsdangerous import BadData, URLSafeSerializer
from pydantic import BaseModel, Field, TypeAdapter, ValidationError

from engine.domain.access import ROLES, Actor, Role
from engine.support.errors import InputError
from engine.support.files import read_if_present, write_atomically

FILE_NAME = "accounts.json"
SHORTEST_PASSWORD = 8
_HASHER = PasswordHasher()


class Account(BaseModel):
    role: Role
    password_hash: str | None
    """None for someone who only ever comes through single sign-on."""
    key: str = Field(default_factory=lambda: secrets.token_hex(32))
    """Signs this person's cookies; a new one ends all their sessions."""
    signed_out: dict[str, float] = Field(default_factory=dict)


_FILE = TypeAdapter(dict[str, Account])
_read: dict[Path, tuple[bytes, dict[str, Account]]] = {}


@cache
def _decoy_hash() -> str:
    return _HASHER.hash(secrets.token_hex())


def _hash(password: str) -> str:
    if len(password) < SHORTEST_PASSWORD:
        raise InputError(
            "Password", f"it has fewer than {SHORTEST_PASSWORD} characters", "Choose a longer one."
        )
    return _HASHER.hash(password)


def _checked_role(role: str) -> Role:
    if role not in ROLES:
        raise InputError("Role", f"there is none called {role!r}", f"Choose from {', '.join(ROLES)}.")
    return role


class Accounts:
    def __init__(self, folder: Path) -> None:
        self._path = folder / FILE_NAME

    def all(self) -> dict[str, Account]:
        """Read anew each time, so that a change counts at once."""
        content = read_if_present(self._path)
        if content is None:
            return {}
        if self._path not in _read or _read[self._path][0] != content:
            try:
                _read[self._path] = (content, _FILE.validate_json(content))
            except ValidationError:
                raise InputError(self._path, "it is damaged", "Restore it from a backup.") from None
        return _read[self._path][1]

    @contextmanager
    def _editing(self, name: str | None = None) -> Iterator[dict[str, Account]]:
        with FileLock(self._path.with_suffix(".lock")):
            accounts = {key: account.model_copy(deep=True) for key, account in self.all().items()}
            if name is not None and name not in accounts:
                raise InputError(name, "there is no such account", "List them with: somnoscope user list")
            yield accounts
            write_atomically(self._path, _FILE.dump_json(accounts, indent=1), private=True)

    def add(self, by: Actor, name: str, role: str, password: str | None) -> None:
        by.require("admin")
        if not name or name != name.strip() or len(name) > 100 or not name.isprintable():
            raise InputError("Name", f"{name!r} cannot be used", "Use 1 to 100 printable characters.")
        with self._editing() as accounts:
            if name.casefold() in map(str.casefold, accounts):
                raise InputError(name, "that account exists", "Choose another name, or change the account.")
            accounts[name] = Account(
                role=_checked_role(role), password_hash=None if password is None else _hash(password)
            )

    def change(self, by: Actor, name: str, *, role: str | None = None, password: str | None = None) -> None:
        by.require("admin")
        with self._editing(name) as accounts:
            if role is not None:
                accounts[name].role = _checked_role(role)
            if password is not None:
                accounts[name] = Account(role=accounts[name].role, password_hash=_hash(password))

    def remove(self, by: Actor, name: str) -> None:
        by.require("admin")
        with self._editing(name) as accounts:
            if len(accounts) == 1:
                raise InputError(
                    name,
                    "it is the last account, and without one the dashboard asks nobody on this "
                    "machine to sign in",
                    f"Add another first; to turn sign-in off, delete {self._path}.",
                )
            del accounts[name]

    def sign_in(self, name: str, password: str, hours: float) -> str | None:
        """A session's cookie, or None. An unknown name takes as long as a wrong password."""
        account = self.all().get(name)
        try:
            _HASHER.verify((account and account.password_hash) or _decoy_hash(), password)
        except (VerificationError, InvalidHashError):
            return None
        session = {"name": name, "id": secrets.token_hex(12), "expires": time.time() + hours * 3600}
        return URLSafeSerializer(account.key).dumps(session) if account else None

    def _session(self, cookie: str) -> dict | None:
        # The name says whose key to check the signature with; nothing is believed before that.
        _, claimed = URLSafeSerializer("").loads_unsafe(cookie)
        account = self.all().get(str(claimed.get("name"))) if isinstance(claimed, dict) else None
        try:
            session = URLSafeSerializer(account.key).loads(cookie) if account else None
        except BadData:
            return None
        is_live = (
            account
            and session
            and session["expires"] > time.time()
            and session["id"] not in account.signed_out
        )
        return session if is_live else None

    def actor_of(self, cookie: str) -> Actor | None:
        session = self._session(cookie)
        account = self.all().get(session["name"]) if session else None
        return Actor(session["name"], account.role) if session and account else None

    def sign_out(self, cookie: str) -> None:
        if session := self._session(cookie):
            with self._editing(session["name"]) as accounts:
                account = accounts[session["name"]]
                live = {key: expires for key, expires in account.signed_out.items() if expires > time.time()}
                account.signed_out = live | {session["id"]: session["expires"]}


class Throttle:
    """After a few failures, each further attempt has to wait twice as long as the last."""

    _FIRST_WAIT, _LONGEST_WAIT, _FORGET_AFTER = 15, 900, 3600

    def __init__(self, free_attempts: int) -> None:
        self._free = free_attempts
        self._failures: dict[str, tuple[int, float]] = {}

    def seconds_to_wait(self, key: str) -> float:
        count, last = self._failures.get(key, (0, 0.0))
        wait = (
            min(self._FIRST_WAIT * 2 ** min(count - self._free, 10), self._LONGEST_WAIT)
            if count >= self._free
            else 0
        )
        return max(0.0, last + wait - time.monotonic()) if wait else 0.0

    def count(self, key: str, change: int) -> None:
        moment = time.monotonic()
        self._failures = {
            k: entry for k, entry in self._failures.items() if moment - entry[1] < self._FORGET_AFTER
        }
        self._failures[key] = (max(0, self._failures.get(key, (0, 0.0))[0] + change), moment)

    def forget(self, key: str) -> None:
        self._failures.pop(key, None)
