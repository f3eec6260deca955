"""Start a real server in a process of its own, on loopback."""

import os
import signal
import subprocess
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import psutil
import requests

from tests.support import ROOT, command, free_port

PASSWORD = "correct horse battery"


def wait_for(condition, seconds=120):
    """Poll a condition until it is true, and return its value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.05)
    return value


def visitor():
    """Return an HTTP session that ignores the environment's proxy settings."""
    session = requests.Session()
    session.trust_env = False
    return session


@dataclass
class Server:
    url: str
    port: int
    process: subprocess.Popen

    def answers(self):
        assert self.process.poll() is None, "the server stopped"
        with suppress(requests.ConnectionError):  # `serve` opens and closes its port once, to try it.
            return self._holds_its_port() and visitor().get(f"{self.url}/healthz", timeout=30).ok

    def _holds_its_port(self):
        try:
            parent = psutil.Process(self.process.pid)
            processes = [parent, *parent.children(recursive=True)]
            sockets = [socket for process in processes for socket in process.net_connections("tcp")]
        except psutil.NoSuchProcess:
            return False
        return any(
            socket.status == psutil.CONN_LISTEN and socket.laddr.port == self.port for socket in sockets
        )

    def signed_in(self, name):
        session = visitor()
        response = session.post(
            f"{self.url}/sign-in", {"name": name, "password": PASSWORD}, allow_redirects=False
        )
        assert response.status_code == 303, response.text
        return session


@contextmanager
def serving(folder, *, port=None, base="", start=None, cwd=ROOT, log=None):
    """Start a server on a workspace, yield it once it answers, and kill it afterwards.

    `start` takes the port and returns another command line. `log` is an open file for the server's output.
    """
    port = port or free_port()
    arguments = start(port) if start else command(folder, "serve", "--port", port, "--base-path", base)
    environment = os.environ | {"SOMNOSCOPE_WORKSPACE": str(folder), "STREAMLIT_SERVER_HEADLESS": "true"}
    environment |= {"PYTHONUNBUFFERED": "1"} if log else {}
    with subprocess.Popen(
        arguments,
        cwd=cwd,
        env=environment,
        start_new_session=True,
        stdout=log or subprocess.DEVNULL,
        stderr=log,
    ) as process:
        try:
            server = Server(f"http://127.0.0.1:{port}{base}", port, process)
            wait_for(server.answers)
            yield server
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def add_accounts(workspace, **roles):
    from engine.hosting.accounts import Accounts

    for name, role in roles.items():
        Accounts(workspace.folder).add(workspace.actor, name, role, PASSWORD)
