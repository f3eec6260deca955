"""What cannot be read in a folder is named, and fails the command. The rest is still used."""

import errno
import os
from pathlib import Path

import pytest

from engine.recordings.layouts import find_recordings
from engine.scoring.batch import plan_batch
from tests.making import write_night
from tests.support import cli_here


@pytest.fixture
def refuse(monkeypatch):
    """Return a function that makes a system call refuse a path. File modes do not bind root."""

    def patch(name, refused):
        call = getattr(os, name)

        def refusing(path=".", **options):
            if not isinstance(path, int) and Path(path) == refused:
                raise PermissionError(errno.EACCES, "Permission denied", str(path))
            return call(path, **options)

        monkeypatch.setattr(os, name, refusing)

    return patch


@pytest.fixture
def wards(lab):
    for seed, name in enumerate(("east", "west")):
        (lab / name).mkdir()
        write_night(lab / name, f"{name}-1", seed=seed, epochs=4)
    return lab


def test_an_unreadable_subfolder_fails_an_import_and_a_batch(empty, wards, refuse):
    refuse("scandir", wards / "west")
    result = cli_here(empty.folder, "import", wards, succeeds=False)
    assert result["imported"] == ["east-1"]
    (error,) = result["errors"]
    assert error.startswith(f"{wards / 'west'}: this folder cannot be read (Permission denied)")
    assert plan_batch([wards], None, None).problems == [error]


def test_a_file_out_of_reach_does_not_stop_the_others(wards, refuse):
    refuse("stat", wards / "west/west-1.edf")
    found = find_recordings([wards])
    assert [recording.id for recording in found.recordings] == ["east-1"]
    assert [problem.split(": ")[0] for problem in found.problems] == [str(wards / "west/west-1.edf")]


def test_a_folder_that_cannot_be_searched_for_a_hypnogram_is_named(wards, refuse):
    for call in ("listdir", "scandir"):  # pathlib changed from one to the other in Python 3.13.
        refuse(call, wards / "west")
    found = find_recordings([wards / "west/west-1.edf"])
    assert len(found.recordings) == 1 and found.problems[0].startswith(f"{wards / 'west'}: Permission denied")


def test_links_that_are_not_followed_are_named(wards):
    east = wards / "east"
    (east / "archive").symlink_to(wards / "west")
    (east / "again").symlink_to(east)
    for name in ("unmounted", "absent.edf", "picture.png"):
        (east / name).symlink_to(wards / "nowhere")
    batch = plan_batch([east], None, None)
    assert [warning.split()[0] for warning in batch.warnings] == ["archive"]
    assert [Path(problem.split(": ")[0]).name for problem in batch.problems] == ["absent.edf", "unmounted"]
