import json
import os
import shutil
import subprocess
import sys
from types import SimpleNamespace

import duckdb
import pytest

import engine
from engine.hosting import backup
from engine.store.database import lock_of
from engine.store.read_only import sharing
from tests.hosting.service_user import as_service_user, bare_environment, give, machine_folder, make_read_only
from tests.support import ROOT
from tests.workspace.test_formats import unpacked

COMMANDS_IN_ONE_PROCESS = """
import json, sys
from typer.testing import CliRunner
from engine.cli import app

results = [CliRunner().invoke(app, ["--workspace", *line.split()]) for line in sys.argv[1:]]
print(json.dumps([f"Error: {each.exception}" if each.exit_code else each.stdout for each in results]))
"""


ALLOWED = {
    "model list": "channels",
    "user list": "lab",
    "log": "imported",
    "measures": "demo-02",
    "export {out}/tables": "epochs.parquet",
    "backup {out}/backup.zip": "Backed up",
}
REFUSED = ["delete demo-01", "user role lab viewer", "evaluate", "serve"]


@pytest.fixture(scope="module")
def archives():
    """Run every command on a read-only workspace of each format, and yield the folders and the outputs."""
    with machine_folder() as root:
        found = {}
        lines = {}
        for version in (1, 2):
            folder = unpacked(version, root / f"archive-{version}")
            out = give(root / f"out-{version}")
            make_read_only(folder)
            found[version] = SimpleNamespace(folder=folder, out=out, before=contents(folder), outputs={})
            lines |= {(version, line): f"{folder} {line.format(out=out)}" for line in [*ALLOWED, *REFUSED]}
        command = [*as_service_user(), sys.executable, "-c", COMMANDS_IN_ONE_PROCESS, *lines.values()]
        done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, env=bare_environment(root))
        assert done.returncode == 0, done.stderr
        assert not list((root / "tmp").rglob("*.duckdb"))
        for (version, line), text in zip(lines, json.loads(done.stdout), strict=True):
            found[version].outputs[line] = text
        yield found


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("version", [1, 2])
def test_a_read_only_workspace_is_listed_and_backed_up_but_not_changed(archives, tmp_path, version):
    archive = archives[version]
    for line, words in ALLOWED.items():
        assert words in archive.outputs[line] and not archive.outputs[line].startswith("Error"), line
    for line in REFUSED:
        assert "this workspace is read-only" in archive.outputs[line], line
    assert contents(archive.folder) == archive.before and not list(archive.out.glob(".*"))
    backup.restore(tmp_path / "restored", archive.out / "backup.zip")
    assert list(engine.Workspace(tmp_path / "restored").store.cohort.people()) == ["demo-01", "demo-02"]


def test_the_backup_of_a_crashed_servers_disk_has_its_last_commit(empty, tmp_path, monkeypatch):
    with duckdb.connect(empty.store.database.path) as connection:
        connection.execute("INSERT INTO activity SELECT '2026-01-01', 'ann', 'corrected', 'last'")
        crashed = shutil.copytree(empty.folder, tmp_path / "crashed")
    assert (crashed / "somnoscope.duckdb.wal").exists()
    with monkeypatch.context() as patch:
        patch.setattr(os, "access", lambda path, mode: False)
        backup.backup(engine.Workspace(crashed), tmp_path / "backup.zip")
    backup.restore(tmp_path / "restored", tmp_path / "backup.zip")
    assert "last" in [entry[3] for entry in engine.Workspace(tmp_path / "restored").store.database.activity()]


def test_a_reader_without_the_right_to_write_still_keeps_a_writer_out(empty):
    lock = lock_of(empty.folder)
    with sharing(empty.folder / "store.lock"), pytest.raises(TimeoutError):
        lock.acquire(timeout=0)
