"""Make hidden folders for unfinished copies of patient data, which do not long outlast a killed process.

A process holds a lock in each of its folders, which the system frees when it dies. So a sweep can tell at
once, and never by age, which folders are abandoned.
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
    """Yield a private folder in `parent`, and delete it afterwards. A sweep of `noted_in` finds it too."""
    sweep_scratch(parent)
    folder = parent.absolute() / f"{_PREFIX}{secrets.token_hex(6)}"
    pointer = None
    if noted_in:
        pointer = noted_in / f"{folder.name}{_POINTER}"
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
    """Remove what dead processes left in `parent`, or noted there, unless it is another user's."""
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
    status = folder.lstat()
    is_another_users = hasattr(os, "getuid") and os.getuid() not in (0, status.st_uid)
    is_being_made = not (folder / "work").exists() and time.time() - status.st_mtime < _SECONDS_TO_LOCK
    if is_another_users or is_being_made or folder.is_symlink():
        return
    with FileLock(folder / _LOCK, timeout=0):
        shutil.rmtree(folder / "work", ignore_errors=True)
    shutil.rmtree(folder)
