"""Start the dashboard with the same settings wherever the package is installed."""

import os
import runpy
import socket
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from engine.hosting.addresses import is_loopback
from engine.hosting.identity import sign_in_is_on
from engine.hosting.middleware import HOW_TO_ADD_AN_ACCOUNT
from engine.store.location import WORKSPACE_VARIABLE
from engine.store.workspace import Workspace
from engine.support.errors import InputError
from engine.support.parallel import SCHEDULER_VARIABLE

_ROOT = Path(__file__).resolve().parents[2]


def open_for_serving(folder: Path) -> Workspace:
    """Open a workspace, and refuse one that the server could not start on, such as a damaged one."""
    workspace = Workspace(folder)
    workspace.store.database.require_writable()
    workspace.store.cohort.recordings()  # Damage shows only in what is read, and every page reads this.
    return workspace


def serve(folder: Path, host: str, port: int, base_path: str = "", scheduler: str | None = None) -> None:
    """Run Streamlit in this process until it is stopped. Without an account, only loopback is allowed."""
    workspace = open_for_serving(folder)
    if not sign_in_is_on(workspace.folder) and not is_loopback(host):
        cause = "other machines could reach this address, and there is no account yet"
        raise InputError(host, cause, HOW_TO_ADD_AN_ACCOUNT)
    _check_port_is_free(host, port)

    options = _streamlit_options()
    options |= {"server.address": host, "server.port": port, "server.baseUrlPath": base_path.strip("/")}
    options["browser.serverAddress"] = "localhost" if host in ("0.0.0.0", "::") else host
    os.environ[WORKSPACE_VARIABLE] = str(workspace.folder)
    if scheduler:
        os.environ[SCHEDULER_VARIABLE] = scheduler
    flags = [f"--{key}={value}" for key, value in options.items()]
    sys.argv = ["streamlit", "run", str(_ROOT / "app.py"), *flags]
    runpy.run_module("streamlit", run_name="__main__")


def _check_port_is_free(host: str, port: int) -> None:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        socket.create_server((host, port), family=family).close()
    except (OSError, OverflowError) as error:
        cause = f"the dashboard cannot listen there ({error})"
        raise InputError(f"{host}:{port}", cause, "Choose another --port.") from None


def _streamlit_options() -> dict[str, Any]:
    """Return the checkout's .streamlit/config.toml, or the installed package's copy, by dotted key."""
    path = Path(__file__).with_name("streamlit.toml")
    if not path.exists():
        path = _ROOT / ".streamlit/config.toml"
    return dict(_flatten(tomllib.loads(path.read_text())))


def _flatten(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
