"""What tests share that is not a fixture."""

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
_PORTS = iter(range(20_000, 30_000))  # below those that the system hands out by itself
_port_locks = []


def require(available, reason):
    if not available:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def program(name):
    found = shutil.which(name) or shutil.which(name, path="/usr/sbin")
    require(found, f"{name} is not installed")
    return found


def unpack_release(folder, release=RELEASE):
    """Write a release's files there, and return false if git's history does not reach it."""
    archive = shutil.which("git") and subprocess.run(
        ["git", "archive", release], cwd=ROOT, capture_output=True
    )
    if not archive or archive.returncode:
        return False
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return True


def free_port():
    """No other test gets it while this process lives, though its server may take seconds to listen."""
    locks = Path(tempfile.gettempdir()) / f"somnoscope-test-ports-{getpass.getuser()}"
    for port in _PORTS:
        lock = FileLock(locks / f"{port}.lock", blocking=False)
        with suppress(OSError):  # filelock's Timeout is one too
            lock.acquire()
            socket.create_server(("127.0.0.1", port)).close()
            _port_locks.append(lock)
            return port
    raise AssertionError("no port is free")


def command(folder, *arguments):
    return [sys.executable, "-m", "engine.cli", "--workspace", str(folder), *map(str, arguments)]


def cli(folder, *arguments, succeeds=True, **options):
    done = subprocess.run(command(folder, *arguments), capture_output=True, text=True, cwd=ROOT, **options)
    assert (done.returncode == 0) == succeeds, done.stderr
    assert "Traceback" not in done.stderr
    return done


def cli_inside(folder, *arguments, succeeds=True):
    """As `cli`, without the seconds that a new process takes to load its libraries."""
    from engine.cli import main

    line = ["somnoscope", "--workspace", str(folder), *map(str, arguments)]
    with (
        mock.patch.object(sys, "argv", line),
        redirect_stdout(io.StringIO()) as out,
        redirect_stderr(io.StringIO()) as errors,
        pytest.raises(SystemExit) as ended,
    ):
        main()
    assert (not ended.value.code) == succeeds, errors.getvalue()
    return CompletedProcess(line, ended.value.code, out.getvalue(), errors.getvalue())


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
    return dict(sql(workspace, "SELECT recording, person FROM nights ORDER BY 1"))


def labels_of(workspace, night):
    """The codes that are learned from, with -1 for none."""
    rows = sql(workspace, "SELECT stage FROM epochs WHERE recording = ? ORDER BY epoch", night)
    return [["W", "N1", "N2", "N3", "REM"].index(stage) if stage else -1 for (stage,) in rows]


def cli_here(folder, *arguments, succeeds=True):
    """A command's JSON, from this process. Its errors are raised."""
    from typer.testing import CliRunner

    from engine.cli import app

    line = ["--workspace", str(folder), *map(str, arguments), "--json"]
    done = CliRunner().invoke(app, line, catch_exceptions=False)
    assert (done.exit_code == 0) == succeeds, done.stderr
    return json.loads(done.stdout)
