"""Provide the helpers that tests share. Fixtures are in conftest.py."""

import getpass
import io
import json
import os
import shutil
import socket
import subprocess
import sys
import tarfile
import tempfile
from contextlib import redirect_stderr, redirect_stdout, suppress
from functools import cache
from pathlib import Path
from subprocess import CompletedProcess
from unittest import mock

import pytest
from filelock import FileLock

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared" / "data"
RELEASE = "d8bade0"
# The share of their usual cases that the tests over generated cases try. `make quick` lowers it.
EFFORT = float(os.environ.get("SOMNOSCOPE_EFFORT", "1"))
HOSTILE_NAMES = ("<img src=x onerror=alert(1)>", "=1+1", "'; DROP TABLE x")
_PORTS = iter(range(20_000, 30_000))  # These lie below the ports that the system hands out.
_port_locks = []


def require(available, reason):
    """Skip the test if something that it needs is not available, or fail it in CI."""
    if not available:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def program(name):
    """Return the path of an installed program that the test needs."""
    path = shutil.which(name) or shutil.which(name, path="/usr/sbin")
    require(path, f"{name} is not installed")
    return path


def unpack_release(folder, release=RELEASE):
    """Write a release's files to a folder, and return False if git's history does not reach it."""
    archive = shutil.which("git") and subprocess.run(
        ["git", "archive", release], cwd=ROOT, capture_output=True
    )
    if not archive or archive.returncode:
        return False
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return True


def free_port():
    """Return a port that no other test gets while this process lives.

    It is reserved by a file lock, because a server may take seconds to listen on it.
    """
    locks = Path(tempfile.gettempdir()) / f"somnoscope-test-ports-{getpass.getuser()}"
    for port in _PORTS:
        lock = FileLock(locks / f"{port}.lock", blocking=False)
        with suppress(OSError):  # filelock's Timeout is an OSError too.
            lock.acquire()
            socket.create_server(("127.0.0.1", port)).close()
            _port_locks.append(lock)
            return port
    raise AssertionError("no port is free")


def command(folder, *arguments):
    return [sys.executable, "-m", "engine.cli", "--workspace", str(folder), *map(str, arguments)]


def cli(folder, *arguments, succeeds=True, **options):
    """Run a command in a new process, and return the completed process."""
    completed = subprocess.run(
        command(folder, *arguments), capture_output=True, text=True, cwd=ROOT, **options
    )
    assert (completed.returncode == 0) == succeeds, completed.stderr
    assert "Traceback" not in completed.stderr
    return completed


def cli_inside(folder, *arguments, succeeds=True):
    """Run a command like `cli`, but in this process, which saves the seconds that loading libraries takes."""
    from engine.cli import main

    argv = ["somnoscope", "--workspace", str(folder), *map(str, arguments)]
    with (
        mock.patch.object(sys, "argv", argv),
        redirect_stdout(io.StringIO()) as out,
        redirect_stderr(io.StringIO()) as errors,
        pytest.raises(SystemExit) as exit_info,
    ):
        main()
    assert (not exit_info.value.code) == succeeds, errors.getvalue()
    return CompletedProcess(argv, exit_info.value.code, out.getvalue(), errors.getvalue())


def cli_json(folder, *arguments):
    return json.loads(cli(folder, *arguments, "--json").stdout)


@cache
def _duckdb():
    """Return a DuckDB of the tests' own. Starting one for each query would double the query's time."""
    import duckdb

    return duckdb.connect(config={"threads": 1})


def sql(workspace, query, *parameters):
    """Return a query's rows, read from the store as any other program would read them."""
    path = str(workspace.folder / "somnoscope.duckdb").replace("'", "''")
    _duckdb().execute(f"ATTACH '{path}' AS somnoscope (READ_ONLY)")
    try:
        with _duckdb().cursor() as connection:
            return connection.execute("USE somnoscope").execute(query, parameters).fetchall()
    finally:
        _duckdb().execute("DETACH somnoscope")


def people_of(workspace):
    """Return each recording's person, by recording id."""
    return dict(sql(workspace, "SELECT recording, person FROM nights ORDER BY 1"))


def labels_of(workspace, night):
    """Return the stage codes that models learn from, with -1 for an epoch that has none."""
    rows = sql(workspace, "SELECT stage FROM epochs WHERE recording = ? ORDER BY epoch", night)
    return [["W", "N1", "N2", "N3", "REM"].index(stage) if stage else -1 for (stage,) in rows]


def cli_here(folder, *arguments, succeeds=True):
    """Run a command with `--json` in this process, and return the parsed output. Its errors are raised."""
    from typer.testing import CliRunner

    from engine.cli import app

    argv = ["--workspace", str(folder), *map(str, arguments), "--json"]
    result = CliRunner().invoke(app, argv, catch_exceptions=False)
    assert (result.exit_code == 0) == succeeds, result.stderr
    return json.loads(result.stdout)
