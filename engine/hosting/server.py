"""Starting the dashboard with the same settings wherever the package is installed."""

import os
import runpy
import socket
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from engine.hosting.identity import sign_in_is_on
from engine.hosting.middleware import NO_ACCOUNT
from engine.hosting.settings import is_loopback
from engine.store import workspace
from engine.store.location import WORKSPACE_VARIABLE
from engine.support.errors import InputError
from engine.support.parallel import SCHEDULER_VARIABLE

_ROOT = Path(__file__).resolve().parents[2]


def _flattened(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        yield from (
            _flattened(value, f"{prefix}{key}.") if isinstance(value, dict) else [(prefix + key, value)]
        )


def serve(folder: Path, host: str, port: int, base_path: str = "", scheduler: str | None = None) -> None:
    opened = workspace.Workspace(folder)
    opened.store.database.require_writable()
    if not sign_in_is_on(opened.folder) and not is_loopback(host):
        raise InputError(
            host, "other machines could reach this address, and there is no account yet", NO_ACCOUNT
        )
    try:
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except (OSError, OverflowError) as error:
        raise InputError(
            f"{host}:{port}", f"the dashboard cannot listen there ({error})", "Choose another --port."
        ) from None
    packaged = Path(__file__).with_name("streamlit.toml")
    options = dict(
        _flattened(
            tomllib.loads((packaged if packaged.exists() else _ROOT / ".streamlit/config.toml").read_text())
        )
    )
    options |= {"server.address": host, "server.port": port, "server.baseUrlPath": base_path.strip("/")}
    options["browser.serverAddress"] = "localhost" if host in ("0.0.0.0", "::") else host
    os.environ[WORKSPACE_VARIABLE] = str(opened.folder)
    if scheduler:
        os.environ[SCHEDULER_VARIABLE] = scheduler
    sys.argv = [
        "streamlit",
        "run",
        str(_ROOT / "app.py"),
        *(f"--{key}={value}" for key, value in options.items()),
    ]
    runpy.run_module("streamlit", run_name="__main__")
