"""Somewhere for libraries to keep their caches, also for a service's user, who has no home."""

import atexit
import os
import shutil
import stat
import tempfile
from pathlib import Path

from platformdirs import user_cache_path, user_config_path


def _can_be_made(folder: Path) -> bool:
    nearest = next(path for path in (folder, *folder.parents) if os.access(path, os.F_OK) or not path.name)
    return os.access(nearest, os.W_OK | os.X_OK)


def _private_folder() -> Path:
    """numba runs what it finds in its cache, so nobody else may be able to write there."""
    if hasattr(os, "getuid"):
        lasting = Path(tempfile.gettempdir()) / f"somnoscope-cache-{os.getuid()}"
        try:
            lasting.mkdir(mode=0o700)
        except FileExistsError:
            found = lasting.lstat()
            if stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o077:
                return lasting
        else:
            return lasting
    passing = tempfile.mkdtemp(prefix="somnoscope-cache-")
    atexit.register(shutil.rmtree, passing, ignore_errors=True)
    return Path(passing)


def ensure_library_caches() -> None:
    """Call it before numba or matplotlib loads.

    Without a folder to write to, MNE's kernels and ours fail as they are imported, and matplotlib, which
    YASA loads, warns and looks through all fonts again at every start.
    """
    usual = {"NUMBA_CACHE_DIR": [user_cache_path()], "MPLCONFIGDIR": [user_cache_path(), user_config_path()]}
    for variable, folders in usual.items():
        if named := os.environ.get(variable):
            folders = [Path(named).absolute()]
        if all(map(_can_be_made, folders)):
            continue
        try:
            os.environ[variable] = str(_private_folder() / variable.lower())
        except OSError:  # not even a temporary folder
            os.environ["MNE_USE_NUMBA"] = "false"
