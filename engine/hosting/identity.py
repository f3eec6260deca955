"""Identify who a request comes from. The middleware decides, and tells the pages in an unforgeable header."""

import hmac
import json
import secrets
from pathlib import Path
from typing import Literal, NamedTuple

from starlette.requests import HTTPConnection

from engine.domain.access import Actor
from engine.hosting.accounts import Accounts
from engine.hosting.addresses import is_loopback
from engine.hosting.settings import load_settings

COOKIE = "somnoscope_session"
HEADER = "x-somnoscope-identity"
_PROCESS_SECRET = secrets.token_hex(16)
_PROXY_HEADERS = ("forwarded", "x-forwarded-for", "x-forwarded-host", "x-forwarded-proto", "x-real-ip")

SignInMethod = Literal["local", "password", "proxy"]


class Visitor(NamedTuple):
    """Hold a known user, and how they are known."""

    actor: Actor
    method: SignInMethod


def sign_in_is_on(folder: Path) -> bool:
    return bool(Accounts(folder).all() or load_settings(folder).single_sign_on)


def identify(request: HTTPConnection, folder: Path, bound_address: str | None) -> Visitor | None:
    """Return who sent a request, or None if it must not be let in."""
    if not sign_in_is_on(folder):
        if _is_from_this_machine(request, bound_address):
            return Visitor(Actor.local(), "local")
        return None
    if visitor := _identify_by_proxy(request, folder):
        return visitor
    if actor := Accounts(folder).actor_of(request.cookies.get(COOKIE, "")):
        return Visitor(actor, "password")
    return None


def _is_from_this_machine(request: HTTPConnection, bound_address: str | None) -> bool:
    if any(header in request.headers for header in _PROXY_HEADERS):
        return False
    client = request.scope.get("client")
    server = request.scope.get("server")
    if not client or not server:
        return False
    return all(map(is_loopback, [bound_address, request.url.hostname, client[0], server[0]]))


def _identify_by_proxy(request: HTTPConnection, folder: Path) -> Visitor | None:
    sign_on = load_settings(folder).single_sign_on
    if sign_on is None:
        return None
    name = request.headers.get(sign_on.user_header)
    secret = request.headers.get("x-proxy-secret", "")
    if not name or not hmac.compare_digest(secret.encode(), sign_on.secret.encode()):
        return None
    return _visitor_named(folder, name, "proxy")


def _visitor_named(folder: Path, name: str, method: SignInMethod) -> Visitor | None:
    """Look up the role of a user who has already proved their name."""
    if account := Accounts(folder).all().get(name):
        return Visitor(Actor(name, account.role), method)
    sign_on = load_settings(folder).single_sign_on
    if method == "proxy" and sign_on and sign_on.default_role:
        return Visitor(Actor(name, sign_on.default_role), method)
    return None


def header_value(visitor: Visitor) -> bytes:
    return json.dumps([_PROCESS_SECRET, visitor.actor.name, visitor.method]).encode()


def from_header(value: str | None, folder: Path) -> Visitor | None:
    """Return the visitor that the middleware named. The role is read again, so a change counts at once."""
    try:
        secret, name, method = json.loads(value or "")
    except (ValueError, TypeError):
        return None
    if not hmac.compare_digest(str(secret).encode(), _PROCESS_SECRET.encode()):
        return None
    if method != "local":
        return _visitor_named(folder, name, method)
    if sign_in_is_on(folder):
        return None
    return Visitor(Actor.local(), "local")
