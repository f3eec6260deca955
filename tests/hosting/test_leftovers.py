import os
import subprocess
import sys
import zipfile

import pytest

import engine
from engine.hosting import backup, preferences
from engine.jobs.deletion import delete_nights
from engine.scoring.display import DisplaySettings
from engine.support.scratch import scratch_folder, sweep_scratch
from tests.support import ROOT, cli_here


def killed_during(step, folder, file):
    """Run a step in a process that dies without tidying up, while a copy of the store is on disk."""
    script = f"""
import os, pathlib, zipfile, engine
from engine.hosting import backup
folder, file = pathlib.Path({str(folder)!r}), pathlib.Path({str(file)!r})
die = lambda *arguments: os._exit(9)
if {step!r} == "backup":
    zipfile.ZipFile.writestr = zipfile.ZipFile.write = die
    backup.backup(engine.Workspace(folder), file)
if {step!r} == "restore":
    backup.Workspace = die
    backup.restore(folder, file, replace=True)
with engine.Workspace(folder).store.database.snapshot():
    die()
"""
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT).returncode == 9


def hidden(folder):
    return sorted(folder.rglob(".*"))


@pytest.mark.parametrize("step", ["backup", "restore", "snapshot"])
def test_the_next_command_removes_what_a_killed_process_left(empty, tmp_path, step):
    file = tmp_path / "elsewhere/backup.zip"
    file.parent.mkdir()
    backup.backup(empty, file)
    earlier = file.read_bytes()
    killed_during(step, empty.folder, file)
    assert len(list(tmp_path.rglob("*.duckdb"))) == 2
    cli_here(empty.folder, "log")
    assert hidden(tmp_path) == [] and file.read_bytes() == earlier


def test_a_sweep_spares_a_folder_in_use_and_whatever_is_not_ours(tmp_path):
    (tmp_path / ".backup-20260101").mkdir()
    with scratch_folder(tmp_path, noted_in=tmp_path) as scratch:
        (scratch / "copy").touch()
        sweep_scratch(tmp_path)
        assert (scratch / "copy").exists() and not scratch.parent.stat().st_mode & 0o077
    assert hidden(tmp_path) == [tmp_path / ".backup-20260101"]


def test_copies_without_a_lock_go_when_they_are_old_or_someone_is_deleted(demo):
    old = demo.folder / ".restore-abcd1234"
    recent = demo.folder / ".snapshot-abcd1234.duckdb"
    old.mkdir()
    for file in (old / "somnoscope.duckdb", recent, demo.folder / ".rewritten.duckdb"):
        file.touch()
    os.utime(old, (0, 0))
    demo.store.database.sweep()
    assert hidden(demo.folder) == [recent]
    delete_nights(demo, demo.store.cohort.nights_of("demo-01"))
    assert hidden(demo.folder) == []


def test_a_backup_carries_display_preferences(empty, tmp_path):
    display = DisplaySettings(negative_up=False)
    preferences.save_display_settings(empty, display)
    (empty.folder / "preferences/.0123abcd.partial").touch()
    backup.backup(empty, tmp_path / "backup.zip")
    assert len(zipfile.ZipFile(tmp_path / "backup.zip").namelist()) == 2
    backup.restore(tmp_path / "restored", tmp_path / "backup.zip")
    assert preferences.load_display_settings(engine.Workspace(tmp_path / "restored")) == display
