"""Who a request comes from. The middleware decides; pages learn it from a header that only it can write."""

import hmac
import json
import secrets
from pathlib import Path

from starlette.requests import HTTPConnection

from engine.domain.access import Actor
from engine.hosting.accounts import Accounts
from engine.hosting.settings import is_loopback, load_settings

COOKIE = "somnoscope_session"
HEADER = "x-somnoscope-identity"
_PROCESS_SECRET = secrets.token_hex(16)
_PROXY_HEADERS = ("forwarded", "x-forwarded-for", "x-forwarded-host", "x-forwarded-proto", "x-real-ip")


def sign_in_is_on(folder: Path) -> bool:
    return bool(Accounts(folder).all() or load_settings(folder).single_sign_on)


def _is_from_this_machine(request: HTTPConnection, bound_address: str | None) -> bool:
    ends = [(request.scope.get(end) or [None])[0] for end in ("client", "server")]
    is_proxied = any(header in request.headers for header in _PROXY_HEADERS)
    return all(map(is_loopback, [bound_address, request.url.hostname, *ends])) and not is_proxied


def _named(folder: Path, name: str, *, by_proxy: bool) -> Actor | None:
    if account := Accounts(folder).all().get(name):
        return Actor(name, account.role)
    sign_on = load_settings(folder).single_sign_on
    return Actor(name, sign_on.default_role) if by_proxy and sign_on and sign_on.default_role else None


def identify(request: HTTPConnection, folder: Path, bound_address: str | None) -> tuple[Actor, str] | None:
    """The actor, and how they are known: "local", "password" or "proxy"."""
    if not sign_in_is_on(folder):
        return (Actor.local(), "local") if _is_from_this_machine(request, bound_address) else None
    if (sign_on := load_settings(folder).single_sign_on) and (
        name := request.headers.get(sign_on.user_header)
    ):
        is_trusted = hmac.compare_digest(
            request.headers.get("x-proxy-secret", "").encode(), sign_on.secret.encode()
        )
        if is_trusted and (actor := _named(folder, name, by_proxy=True)):
            return actor, "proxy"
    actor = Accounts(folder).actor_of(request.cookies.get(COOKIE, ""))
    return (actor, "password") if actor else None


def header_value(actor: Actor, method: str) -> bytes:
    return json.dumps([_PROCESS_SECRET, actor.name, method]).encode()


def from_header(value: str | None, folder: Path) -> tuple[Actor, str] | None:
    """The role is looked up again, so that a change counts in sessions that are already open."""
    try:
        secret, name, method = json.loads(value or "")
    except (ValueError, TypeError):
        return None
    if not hmac.compare_digest(str(secret).encode(), _PROCESS_SECRET.encode()):
        return None
    if method == "local":
        return None if sign_in_is_on(folder) else (Actor.local(), method)
    actor = _named(folder, name, by_proxy=method == "proxy")
    return (actor, method) if actor else None
