"""Manage local accounts and their sessions.

They are kept beside the store, so signing in never waits for it.
"""

import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError
from filelock import FileLock
from itsdangerous import BadData, URLSafeSerializer
from pydantic import BaseModel, Field, TypeAdapter, ValidationError

from engine.domain.access import ROLES, Actor, Role
from engine.support.errors import InputError
from engine.support.files import read_if_present, write_atomically

FILE_NAME = "accounts.json"
MIN_PASSWORD_LENGTH = 8
MAX_NAME_LENGTH = 100
_HASHER = PasswordHasher()


class Account(BaseModel):
    role: Role
    password_hash: str | None
    """This is None for someone who only uses single sign-on."""
    key: str = Field(default_factory=lambda: secrets.token_hex(32))
    """The key signs this person's cookies, so a new key ends all their sessions."""
    signed_out: dict[str, float] = Field(default_factory=dict)
    """These are the ids of sessions that ended early, each with the time at which it expires anyway."""


class _SignInSession(NamedTuple):
    actor: Actor
    id: str
    expires: float


_FILE = TypeAdapter(dict[str, Account])


@lru_cache(maxsize=4)
def _parse_accounts(content: bytes) -> dict[str, Account]:
    return _FILE.validate_json(content)


@cache
def _decoy_hash() -> str:
    """Return a hash that no password matches, but that takes as long to check as a real one."""
    return _HASHER.hash(secrets.token_hex())


def _hash_password(password: str) -> str:
    if len(password) < MIN_PASSWORD_LENGTH:
        cause = f"it has fewer than {MIN_PASSWORD_LENGTH} characters"
        raise InputError("Password", cause, "Choose a longer one.")
    return _HASHER.hash(password)


def _parse_role(role: str) -> Role:
    if role not in ROLES:
        raise InputError("Role", f"there is none called {role!r}", f"Choose from {', '.join(ROLES)}.")
    return role


class Accounts:
    """Read and write a workspace's accounts file. Only an admin (`by`) may change it."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / FILE_NAME

    def all(self) -> dict[str, Account]:
        """Return the accounts by name. The file is read at every call, so that a change counts at once."""
        content = read_if_present(self._path)
        if content is None:
            return {}
        try:
            return _parse_accounts(content)
        except ValidationError:
            raise InputError(self._path, "it is damaged", "Restore it from a backup.") from None

    @contextmanager
    def _editing(self, existing_name: str | None = None) -> Iterator[dict[str, Account]]:
        """Yield a copy of the accounts under the file's lock, and then save it."""
        with FileLock(self._path.with_suffix(".lock")):
            accounts = {name: account.model_copy(deep=True) for name, account in self.all().items()}
            if existing_name is not None and existing_name not in accounts:
                remedy = "List them with: somnoscope user list"
                raise InputError(existing_name, "there is no such account", remedy)
            yield accounts
            write_atomically(self._path, _FILE.dump_json(accounts, indent=1), private=True)

    def add(self, by: Actor, name: str, role: str, password: str | None) -> None:
        by.require("admin")
        if not name or name != name.strip() or len(name) > MAX_NAME_LENGTH or not name.isprintable():
            remedy = f"Use 1 to {MAX_NAME_LENGTH} printable characters."
            raise InputError("Name", f"{name!r} cannot be used", remedy)
        with self._editing() as accounts:
            if name.casefold() in map(str.casefold, accounts):
                raise InputError(name, "that account exists", "Choose another name, or change the account.")
            account = Account(role=_parse_role(role), password_hash=None)
            if password is not None:
                account.password_hash = _hash_password(password)
            accounts[name] = account

    def change(self, by: Actor, name: str, *, role: str | None = None, password: str | None = None) -> None:
        """Change an account's role or password. A new password ends all of its sessions."""
        by.require("admin")
        with self._editing(name) as accounts:
            if role is not None:
                accounts[name].role = _parse_role(role)
            if password is not None:
                accounts[name] = Account(role=accounts[name].role, password_hash=_hash_password(password))

    def remove(self, by: Actor, name: str) -> None:
        by.require("admin")
        with self._editing(name) as accounts:
            if len(accounts) == 1:
                raise InputError(
                    name,
                    "it is the last account, and without one the dashboard asks nobody on this "
                    "machine to sign in",
                    f"Add another first. To turn sign-in off, delete {self._path}.",
                )
            del accounts[name]

    def sign_in(self, name: str, password: str, hours: float) -> str | None:
        """Return a new session's cookie, or None. An unknown name takes as long as a wrong password."""
        account = self.all().get(name)
        password_hash = account.password_hash if account else None
        try:
            _HASHER.verify(password_hash or _decoy_hash(), password)
        except (VerificationError, InvalidHashError):
            return None
        if account is None:
            return None
        session = {"name": name, "id": secrets.token_hex(12), "expires": time.time() + hours * 3600}
        return URLSafeSerializer(account.key).dumps(session)

    def _session_of(self, cookie: str) -> _SignInSession | None:
        """Return a cookie's session, or None if the cookie is forged, expired or signed out."""
        # The unverified name only says whose key to check the signature with.
        _, unverified = URLSafeSerializer("").loads_unsafe(cookie)
        if not isinstance(unverified, dict):
            return None
        account = self.all().get(str(unverified.get("name")))
        if account is None:
            return None
        try:
            session = URLSafeSerializer(account.key).loads(cookie)
        except BadData:
            return None
        if session["expires"] <= time.time() or session["id"] in account.signed_out:
            return None
        return _SignInSession(Actor(session["name"], account.role), session["id"], session["expires"])

    def actor_of(self, cookie: str) -> Actor | None:
        session = self._session_of(cookie)
        return session.actor if session else None

    def sign_out(self, cookie: str) -> None:
        session = self._session_of(cookie)
        if session is None:
            return
        with self._editing(session.actor.name) as accounts:
            account = accounts[session.actor.name]
            now = time.time()
            unexpired = {key: expires for key, expires in account.signed_out.items() if expires > now}
            account.signed_out = unexpired | {session.id: session.expires}
