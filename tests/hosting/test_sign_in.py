import shutil
import sys
import time

import pytest
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

import engine
from engine import InputError
from engine.hosting.accounts import Accounts
from engine.hosting.identity import COOKIE, HEADER
from engine.hosting.settings import import_guard
from engine.importing.planning import plan_import
from tests.making import write_night
from tests.serving import PASSWORD, add_accounts, serving, visitor
from tests.support import cli

ROUTES = [
    *("", "cohort", "night?night=demo-01", "features", "evaluation", "activity", "navigation", "index.html"),
    *("_stcore/health", "_stcore/host-config", "_stcore/metrics", "_stcore/upload_file/a/b", "media/abc.csv"),
    *("app/static/a", "component/a/b", "static/js/index.js", "healthz/../cohort", "sign-in/x"),
]
SECRET = "a secret that the proxy sends"


@pytest.fixture(scope="module")
def workspace(demo_folder, tmp_path_factory):
    workspace = engine.Workspace(shutil.copytree(demo_folder, tmp_path_factory.mktemp("lab") / "workspace"))
    add_accounts(workspace, ann="admin", vic="viewer", tom="analyst")
    return workspace


@pytest.fixture(scope="module")
def server(workspace):
    """Started without our command, as sign-in must hold however the server was started."""
    streamlit = [sys.executable, "-m", "streamlit", "run", "app.py", "--server.port"]
    with serving(workspace.folder, start=lambda port: [*streamlit, str(port)]) as server:
        yield server


def status(server, session=None, **headers):
    return (session or visitor()).get(f"{server.url}/cohort", headers=headers).status_code


def socket_of(server, session, **options):
    cookie = {"Cookie": f"{COOKIE}={session.cookies.get(COOKIE)}"}
    return connect(
        f"ws://127.0.0.1:{server.port}/_stcore/stream", additional_headers=cookie, proxy=None, **options
    )


def test_signed_out_no_route_gives_anything(server):
    for route in ROUTES:
        for method in ("GET", "POST", "PUT"):
            answer = visitor().request(
                method, f"{server.url}/{route}", headers={HEADER: '["", "ann", "password"]'}
            )
            assert (answer.status_code, answer.text) == (401, "Sign in first."), route
    with pytest.raises(InvalidStatus), socket_of(server, visitor()):
        pass


def test_the_cookie_is_http_only_signed_and_ended_by_signing_out(server):
    form = {"name": "ann", "password": PASSWORD}
    answer = visitor().post(f"{server.url}/sign-in?next=//elsewhere.invalid", form, allow_redirects=False)
    assert answer.headers["Location"] == "/" and "HttpOnly" in answer.headers["Set-Cookie"]
    session = server.signed_in("ann")
    cookie = session.cookies[COOKIE]
    assert status(server, Cookie=f"{COOKIE}={cookie}") == 200
    assert status(server, Cookie=f"{COOKIE}={cookie[:-4]}AAAA") == 401
    session.post(f"{server.url}/sign-out")
    assert status(server, Cookie=f"{COOKIE}={cookie}") == 401


def test_a_session_expires(workspace, monkeypatch):
    accounts = Accounts(workspace.folder)
    cookie = accounts.sign_in("ann", PASSWORD, 1)
    assert accounts.actor_of(cookie).name == "ann"
    assert accounts.all()["ann"].password_hash.startswith("$argon2id$")
    later = time.time() + 3601
    monkeypatch.setattr(time, "time", lambda: later)
    assert accounts.actor_of(cookie) is None


def test_guessing_is_throttled(server):
    attempts = [{"name": "tom", "password": password} for password in ["wrong"] * 5 + [PASSWORD]]
    statuses = [visitor().post(f"{server.url}/sign-in", form).status_code for form in attempts]
    assert statuses == [401] * 5 + [429]


def test_a_removed_user_is_out_at_once(server, workspace):
    cli(
        workspace.folder,
        "user",
        "add",
        "leaver",
        "--role",
        "analyst",
        "--password-stdin",
        input=PASSWORD + "\n",
    )
    session = server.signed_in("leaver")
    with socket_of(server, session) as stream:
        cli(workspace.folder, "user", "remove", "leaver")
        stream.send(b"")
        with pytest.raises(ConnectionClosed, match="1008"):
            stream.recv(30)
    assert status(server, session) == 401


def test_host_and_origin_are_checked(server):
    session = server.signed_in("ann")
    assert status(server, session, Host="elsewhere.invalid") == 400
    assert status(server, session, Origin="http://elsewhere.invalid") == 403
    with pytest.raises(InvalidStatus), socket_of(server, session, origin="http://elsewhere.invalid"):
        pass


def test_a_viewer_cannot_upload(server):
    assert "Viewers cannot" in server.signed_in("vic").put(f"{server.url}/_stcore/upload_file/a/b").text


def receive_until(stream, find):
    while not (found := find(ForwardMsg.FromString(stream.recv(120)))):
        pass
    return found


def press_download(stream, page):
    """Press the page's first download button as a browser does, and return the file's address."""
    stream.send(BackMsg(rerun_script={"page_name": page}).SerializeToString())
    session = receive_until(stream, lambda message: message.new_session.initialize.session_id)
    file = receive_until(stream, lambda message: message.delta.new_element.download_button.deferred_file_id)
    request = {"request_id": "1", "session_id": session, "deferred_file": {"file_id": file}}
    stream.send(BackMsg(backend_operation_request=request).SerializeToString())
    return receive_until(stream, lambda message: message.backend_operation_response.deferred_file.url)


def test_a_downloads_address_is_refused_to_lower_roles(server, workspace):
    add_accounts(workspace, ada="analyst")
    ann, ada, vic = map(server.signed_in, ("ann", "ada", "vic"))
    with socket_of(server, ann) as stream:
        log = server.url + press_download(stream, "activity")
        answer = ann.get(log)
        assert answer.text.startswith("Time,Who,Did") and "role" not in answer.headers["Content-Type"]
        for session in (ada, vic):
            for headers in ({}, {"Range": "bytes=0-99"}):
                answer = session.get(log, headers=headers)
                assert answer.status_code == 403 and "Time,Who" not in answer.text
    with socket_of(server, vic) as stream:
        nights = server.url + press_download(stream, "cohort")
        assert all("demo-01" in session.get(nights).text for session in (vic, ann))


def test_single_sign_on_is_off_until_configured_and_needs_the_proxys_secret(server, workspace):
    settings = workspace.folder / "settings.toml"
    claim = {"X-User": "ann"}
    proxied = claim | {"X-Proxy-Secret": SECRET}
    assert status(server, **proxied) == 401
    try:
        settings.write_text(f'[single_sign_on]\nuser_header = "X-User"\nsecret = "{SECRET}"')
        assert status(server, **proxied) == 200
        assert status(server, **claim) == 401
        assert status(server, **proxied | {"X-User": "stranger"}) == 401
        settings.write_text("hosts = [")
        assert status(server, **proxied) == 503
    finally:
        settings.unlink()


def test_without_an_account_only_this_machine_is_let_in(demo):
    with serving(demo.folder) as server:
        assert [status(server), status(server, **{"X-Forwarded-For": "192.0.2.1"})] == [200, 403]
        add_accounts(demo, ann="admin")
        assert status(server) == 401


def test_importing_by_path_is_confined_also_through_links(empty, tmp_path):
    write_night(tmp_path / "allowed", "inside", epochs=2)
    outside = write_night(tmp_path / "private", "outside", epochs=2)
    (tmp_path / "allowed/link.edf").symlink_to(outside)
    with pytest.raises(InputError, match="Upload the files"):
        import_guard(empty.folder, shared=True)(tmp_path / "allowed")
    (empty.folder / "settings.toml").write_text(f"import_folders = ['{tmp_path / 'allowed'}']")
    guard = import_guard(empty.folder, shared=True)
    plan = plan_import(empty, [tmp_path / "allowed"], check=guard)
    assert [planned.id for planned in plan.nights] == ["inside"]
    assert "link.edf: it lies outside" in plan.problems[0]
    with pytest.raises(InputError, match="outside the folders"):
        plan_import(empty, [tmp_path / "allowed/../private"], check=guard)
