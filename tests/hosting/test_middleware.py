"""The middleware, called in this process with made-up requests. No socket is opened."""

import asyncio
import time
from urllib.parse import urlencode

import pytest
from argon2 import PasswordHasher
from starlette.datastructures import Headers
from starlette.responses import Response

from engine import InputError
from engine.domain.access import Actor
from engine.hosting import accounts, throttle
from engine.hosting.accounts import Accounts
from engine.hosting.downloads import media_type_for
from engine.hosting.identity import COOKIE
from engine.hosting.middleware import SignInMiddleware
from engine.hosting.settings import load_settings
from pages.shared.scripts import module_url
from tests.support import ROOT

PASSWORD = "correct horse battery"
BRIDGE = "172.17.0.1"
STAFF = [f"person{number}" for number in range(40)]
ALLOWANCE = 50 + 2 * 3
"""The free failures of an address, on a server with three accounts."""


class Site:
    """The middleware in front of an app that answers every request with `response`."""

    def __init__(self, folder):
        self.folder = folder
        self.base_path = ""
        self.response = Response("page", media_type="text/html")
        self.middleware = SignInMiddleware(self.app, folder, self.option)
        self.add_accounts(ann="admin", tom="analyst", vic="viewer")

    def option(self, name):
        return self.base_path if name == "server.baseUrlPath" else None

    async def app(self, scope, receive, send):
        if scope["type"] == "websocket":
            await send({"type": "websocket.accept"})
        else:
            await self.response(scope, receive, send)

    def add_accounts(self, **roles):
        for name, role in roles.items():
            Accounts(self.folder).add(Actor("root", "admin"), name, role, PASSWORD)

    def request(self, method, path, *, user=None, client=BRIDGE, headers=(), body=b""):
        """Return the first message of the answer. The method "WS" opens a websocket."""
        headers = [("host", "localhost"), *headers]
        if user:
            headers.append(("cookie", f"{COOKIE}={Accounts(self.folder).sign_in(user, PASSWORD, 1)}"))
        scope = {
            "type": "websocket" if method == "WS" else "http",
            "path": path,
            "query_string": b"",
            "client": (client, 40000),
            "headers": [(name.encode(), value.encode()) for name, value in headers],
        }
        if method != "WS":
            scope["method"] = method
        messages = []

        async def receive():
            return {"type": "http.request", "body": body}

        async def send(message):
            messages.append(message)

        asyncio.run(self.middleware(scope, receive, send))
        return messages[0]

    def admits(self, user, method, path):
        answer = self.request(method, path, user=user)
        return answer["type"] == "websocket.accept" or answer.get("status") == 200

    def sign_in(self, name, password="a typo", *, client=BRIDGE, forwarded_for=None):
        headers = [("x-forwarded-for", forwarded_for)] if forwarded_for else []
        body = urlencode({"name": name, "password": password}).encode()
        return self.request("POST", "/sign-in", client=client, headers=headers, body=body)["status"]

    def spray(self, **options):
        """Try one password for many names, and return how many attempts were checked."""
        return [self.sign_in(f"guess{number}", **options) for number in range(80)].count(401)


@pytest.fixture
def site(tmp_path, monkeypatch):
    quick_hasher = PasswordHasher(time_cost=1, memory_cost=8, parallelism=1)
    decoy = quick_hasher.hash("nobody's password")
    monkeypatch.setattr(accounts, "_HASHER", quick_hasher)
    monkeypatch.setattr(accounts, "_decoy_hash", lambda: decoy)
    return Site(tmp_path)


@pytest.fixture
def wait(monkeypatch):
    """Stop the clock, and return a function that moves it on by some seconds."""
    now = [time.monotonic()]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])

    def move_on(seconds):
        now[0] += seconds

    return move_on


@pytest.mark.parametrize("base_path", ["", "/sleep"])
def test_a_viewer_gets_what_the_pages_need_and_no_other_route(site, base_path):
    site.base_path = base_path
    needed = ["/", "/night", "/favicon.png", "/static/js/index.js", "/_stcore/health", "/_stcore/host-config"]
    for path in [*needed, "/night/_stcore/health", "/_stcore/bidi-components/viewer/a.js"]:
        assert site.admits("vic", "GET", base_path + path), path
    assert site.admits("vic", "WS", f"{base_path}/_stcore/stream")
    refused = [
        ("PUT", "/_stcore/upload_file/a/b"),
        ("PUT", "/_stcore/renamed_upload/a/b"),
        ("POST", "/upload"),
        ("PUT", "/static/js/index.js"),
        ("DELETE", "/night"),
        ("GET", "/_stcore/metrics"),
        ("GET", "/new/route"),
        ("WS", "/_stcore/upload_stream"),
    ]
    for method, path in refused:
        assert not site.admits("vic", method, base_path + path), (method, path)
        assert site.admits("tom", method, base_path + path), (method, path)


@pytest.mark.parametrize(
    ("path", "media_type", "disposition", "users"),
    [
        ("/media/a.bin", media_type_for("analyst"), "attachment", ["ann", "tom"]),
        ("/media/a.bin", media_type_for("viewer"), "attachment", ["ann", "tom", "vic"]),
        ("/media/a.png", "image/png", None, ["ann", "tom", "vic"]),
        # What a later Streamlit might send for a download.
        ("/media/a.bin", media_type_for("admin"), None, ["ann"]),
        ("/media/a.bin", 'application/octet-stream;role="analyst"; charset=utf-8', "inline", ["ann", "tom"]),
        ("/media/a.csv", "text/csv", None, ["ann"]),
        ("/files/a.bin", media_type_for("admin"), None, ["ann"]),
        ("/files/a.csv", "text/csv", "Attachment", ["ann"]),
    ],
)
def test_any_one_sign_of_a_download_restricts_it(site, path, media_type, disposition, users):
    for user in ("ann", "tom", "vic"):
        headers = {"Content-Disposition": disposition} if disposition else {}
        site.response = Response("data", headers=headers, media_type=media_type)
        assert site.admits(user, "GET", path) == (user in users), user


def test_the_pages_scripts_need_an_account_of_any_role_and_may_be_cached(site):
    path = "/" + module_url(ROOT / "pages/shared/history.js")
    assert site.admits("vic", "GET", path) and not site.admits(None, "GET", path)
    assert "cache-control" not in Headers(raw=site.request("GET", path, user="vic")["headers"])


def test_only_streamlits_own_files_may_be_cached_whatever_the_base_path(site):
    def cache_control(path):
        return Headers(raw=site.request("GET", path, user="ann")["headers"]).get("cache-control")

    site.base_path = "/static"
    assert cache_control("/static/media/a.bin") == "no-store"
    site.response = Response("script")
    assert cache_control("/static/static/js/index.js") is None


def test_a_labs_typos_behind_one_address_lock_nobody_out(site, wait):
    site.add_accounts(**dict.fromkeys(STAFF, "analyst"))
    for _ in range(5):
        assert {site.sign_in(name) for name in STAFF * 2} == {401}
        assert {site.sign_in(name, PASSWORD) for name in STAFF} == {303}
        wait(60)


def test_typos_that_nobody_corrects_expire_although_the_address_is_never_idle(site, wait):
    for number in range(200):
        assert site.sign_in(f"misspelt{number}") == 401
        wait(120)


def test_guessing_at_one_account_waits_ever_longer_from_any_address(site, wait):
    assert [site.sign_in("ann", client=f"192.0.2.{number}") for number in range(6)] == [401] * 5 + [429]
    for seconds in (15, 30, 60, 120, 240, 480, 900, 900):
        wait(seconds - 1)
        assert site.sign_in("ann", PASSWORD) == 429
        wait(1.5)
        assert site.sign_in("ann") == 401
    assert site.sign_in("tom", PASSWORD) == 303


def test_spraying_is_slowed_and_signing_in_as_oneself_does_not_reset_that(site, wait):
    assert site.spray() == ALLOWANCE
    assert site.sign_in("ann", PASSWORD, client="192.0.2.1") == 303
    wait(16)
    assert site.sign_in("vic", PASSWORD) == 303
    assert site.spray() == 1


@pytest.mark.parametrize(
    ("trusted", "client", "forwarded_for"),
    [
        ([], BRIDGE, "192.0.2.{}"),
        ([BRIDGE], "198.51.100.7", "192.0.2.{}"),
        ([BRIDGE], BRIDGE, "192.0.2.{}, 198.51.100.7"),
        ([BRIDGE], BRIDGE, f"192.0.2.{{}}, {BRIDGE}, 198.51.100.7"),
        ([BRIDGE], BRIDGE, "198.51.100.7:{}"),
        ([BRIDGE], BRIDGE, "no address {}"),
        ([BRIDGE], BRIDGE, "2001:db8::{}"),
    ],
)
def test_a_header_that_the_client_varies_gains_nothing(site, wait, trusted, client, forwarded_for):
    (site.folder / "settings.toml").write_text(f"trusted_proxies = {trusted}")
    statuses = [
        site.sign_in(f"guess{number}", client=client, forwarded_for=forwarded_for.format(number))
        for number in range(80)
    ]
    assert statuses.count(401) == ALLOWANCE


@pytest.mark.parametrize(("trusted", "proxy"), [(BRIDGE, BRIDGE), ("172.16.0.0/12", f"::ffff:{BRIDGE}")])
def test_behind_a_trusted_proxy_only_the_one_who_sprays_has_to_wait(site, wait, trusted, proxy):
    (site.folder / "settings.toml").write_text(f"trusted_proxies = ['{trusted}']")
    assert site.spray(client=proxy, forwarded_for="192.0.2.66") == ALLOWANCE
    assert site.sign_in("ann", PASSWORD, client=proxy, forwarded_for="192.0.2.66") == 429
    assert site.sign_in("ann", PASSWORD, client=proxy, forwarded_for="192.0.2.1") == 303


@pytest.mark.parametrize("entry", ["*", "0.0.0.0/0", "proxy.example.org"])
def test_a_trusted_proxy_must_be_an_address_or_a_limited_network(tmp_path, entry):
    (tmp_path / "settings.toml").write_text(f"trusted_proxies = ['{entry}']")
    with pytest.raises(InputError, match=r"settings.toml: trusted_proxies.0: "):
        load_settings(tmp_path)


def test_a_flood_of_names_and_addresses_fills_no_memory_and_resets_no_account(wait, monkeypatch):
    monkeypatch.setattr(throttle, "MAX_ENTRIES", 100)
    counts = throttle.SignInThrottle()
    for _ in range(5):
        counts.record_attempt("ann", BRIDGE, ["ann"])
    for number in range(1000):
        counts.record_attempt(f"guess{number}", f"address{number}", ["ann"])
    assert len(counts._by_name) == len(counts._recent) == 100
    assert counts.seconds_to_wait("ann", "192.0.2.1", ["ann"]) == pytest.approx(15)
