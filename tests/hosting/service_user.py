"""Run as a service's user does: with no home, and no right to write anywhere unless given it."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

from tests.support import program, require

NOBODY = 65534


def as_service_user():
    """Return the start of a command line. File modes do not bind root, so root becomes nobody."""
    require(hasattr(os, "getuid"), "this system has no Unix users")
    if os.getuid():
        return []
    # It may still read everything, as the Python under test can lie in root's home.
    reading = ["--inh-caps", "+dac_read_search", "--ambient-caps", "+dac_read_search"]
    user = [program("setpriv"), f"--reuid={NOBODY}", f"--regid={NOBODY}", "--clear-groups"]
    may_keep_reading = subprocess.run([*user, *reading, "true"], capture_output=True).returncode == 0
    return [*user, *reading] if may_keep_reading else user


def give(folder):
    """Return a new private folder of the service's user."""
    folder.mkdir(mode=0o700, parents=True)
    if not os.getuid():
        os.chown(folder, NOBODY, NOBODY)
    return folder


def make_read_only(folder):
    for path in [folder, *folder.rglob("*")]:
        path.chmod(0o555 if path.is_dir() or os.access(path, os.X_OK) else 0o444)


def bare_environment(machine):
    return {"PATH": os.defpath, "HOME": str(machine / "home/absent"), "TMPDIR": str(machine / "tmp")}


@contextmanager
def machine_folder():
    """Give a folder that stands for `/`. pytest's own folders are closed to other users."""
    root = Path(tempfile.mkdtemp(prefix="somnoscope-machine-"))
    try:
        root.chmod(0o755)
        (root / "home").mkdir(mode=0o555)
        give(root / "tmp")
        yield root
    finally:
        for folder, _, _ in os.walk(root):
            Path(folder).chmod(0o700)
        shutil.rmtree(root)
