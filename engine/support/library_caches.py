"""Give libraries a place for their caches, even under a service's user, who has no home."""

import atexit
import os
import shutil
import stat
import tempfile
from pathlib import Path

from platformdirs import user_cache_path, user_config_path


def _can_be_made(folder: Path) -> bool:
    nearest = folder
    while nearest.name and not os.access(nearest, os.F_OK):
        nearest = nearest.parent
    return os.access(nearest, os.W_OK | os.X_OK)


def _private_folder() -> Path:
    """Return a folder that nobody else can write to, as numba runs what it finds in its cache."""
    if hasattr(os, "getuid"):
        lasting = Path(tempfile.gettempdir()) / f"somnoscope-cache-{os.getuid()}"
        try:
            lasting.mkdir(mode=0o700)
        except FileExistsError:
            status = lasting.lstat()
            is_private = status.st_uid == os.getuid() and not status.st_mode & 0o077
            if stat.S_ISDIR(status.st_mode) and is_private:
                return lasting
        else:
            return lasting
    temporary = tempfile.mkdtemp(prefix="somnoscope-cache-")
    atexit.register(shutil.rmtree, temporary, ignore_errors=True)
    return Path(temporary)


def ensure_library_caches() -> None:
    """Give numba and matplotlib a folder that they can write to. Call it before either loads.

    Without one, MNE's kernels and ours fail as they are imported, and matplotlib, which YASA loads, warns
    and looks through all fonts again at every start.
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
