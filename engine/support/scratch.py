"""Hidden folders for unfinished copies of patient data, which do not outlast a killed process for long.

Its process holds a lock in each, and the system frees that at any death. So a sweep can tell at once, and
never by age, which are abandoned.
"""

import os
import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

_PREFIX = ".somnoscope-scratch-"
_LOCK = "in-use.lock"
_POINTER = ".elsewhere"
_SECONDS_TO_LOCK = 60


@contextmanager
def scratch_folder(parent: Path, *, noted_in: Path | None = None) -> Iterator[Path]:
    """A private folder in `parent`. A sweep of `noted_in` finds it too."""
    sweep_scratch(parent)
    folder = parent.absolute() / f"{_PREFIX}{secrets.token_hex(6)}"
    pointer = noted_in / f"{folder.name}{_POINTER}" if noted_in else None
    try:
        folder.mkdir(mode=0o700)
    except OSError as error:
        error.filename = str(parent)
        raise
    try:
        with FileLock(folder / _LOCK):
            if pointer:
                with suppress(OSError):  # a read-only or full workspace must still be backed up
                    pointer.write_bytes(os.fsencode(folder.parent))
            (folder / "work").mkdir()
            yield folder / "work"
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        if pointer:
            with suppress(OSError):
                pointer.unlink()


def sweep_scratch(parent: Path) -> None:
    """Removes what dead processes left in `parent`, or noted there. It leaves what it may not touch."""
    for path in parent.glob(f"{_PREFIX}*"):
        with suppress(OSError):  # also the lock's time-out
            if path.suffix != _POINTER:
                _remove_if_abandoned(path)
                continue
            folder = Path(os.fsdecode(path.read_bytes())) / path.stem
            if folder.exists():
                _remove_if_abandoned(folder)
            # A disk that is not mounted just now may come back with the folder on it.
            if folder.parent.is_dir() and not folder.exists():
                path.unlink()


def _remove_if_abandoned(folder: Path) -> None:
    found = folder.lstat()
    is_another_users = hasattr(os, "getuid") and os.getuid() not in (0, found.st_uid)
    is_being_made = not (folder / "work").exists() and time.time() - found.st_mtime < _SECONDS_TO_LOCK
    if is_another_users or is_being_made or folder.is_symlink():
        return
    with FileLock(folder / _LOCK, timeout=0):
        shutil.rmtree(folder / "work", ignore_errors=True)
    shutil.rmtree(folder)
