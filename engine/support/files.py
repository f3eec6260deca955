"""Write files safely: atomically, under harmless names, and with text that stays text."""

import os
import re
import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    import pandas as pd


Result = TypeVar("Result")
_IS_WINDOWS = os.name == "nt"
_ABANDONED_AFTER_SECONDS = 3600
_MAX_NAME_LENGTH = 120
_RETRY_SECONDS = 5


def _retry_on_windows(work: Callable[[], Result]) -> Result:
    """Retry a file operation, as Windows refuses to replace or delete a file while it is read."""
    deadline = time.monotonic() + _RETRY_SECONDS
    while True:
        try:
            return work()
        except PermissionError:
            if not _IS_WINDOWS or time.monotonic() > deadline:
                raise
            time.sleep(0.01)


def read_with_retry(path: Path) -> bytes:
    """Read a file that another thread or process may be replacing."""
    return _retry_on_windows(path.read_bytes)


def read_if_present(path: Path) -> bytes | None:
    """Read a file, or return None. Windows may deny that a file exists while it is replaced."""
    try:
        return read_with_retry(path)
    except FileNotFoundError:
        return None


def replace_file(source: Path, target: Path) -> None:
    """Rename a file atomically, over one that another thread or process may be reading."""
    _retry_on_windows(lambda: source.replace(target))


def remove(path: Path) -> None:
    """Delete a file that another thread or process may be reading, or may have deleted."""
    _retry_on_windows(lambda: path.unlink(missing_ok=True))


@contextmanager
def atomic_replacement(path: Path, *, within: Path | None = None) -> Iterator[Path]:
    """Yield a temporary path that takes the place of `path` only if the block succeeds.

    It lies beside `path`, or `within` another folder of the same disk.
    """
    temporary = (within or path.parent) / f".{secrets.token_hex(4)}.partial"
    try:
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        replace_file(temporary, path)
    except OSError as error:
        if error.filename in (None, str(temporary)):
            error.filename = str(path)
        raise
    finally:
        remove(temporary)


def sweep_partial_files(folder: Path) -> None:
    """Delete the unfinished files of killed processes. One that is still being written is never that old."""
    for path in folder.rglob(".*.partial*"):
        with suppress(OSError):
            if time.time() - path.stat().st_mtime > _ABANDONED_AFTER_SECONDS:
                path.unlink()


def write_atomically(path: Path, content: bytes | memoryview, *, private: bool = False) -> None:
    """Write a file whole or not at all. Only its owner can read a `private` one."""
    with atomic_replacement(path) as temporary:
        temporary.touch(0o600 if private else 0o666)
        temporary.write_bytes(content)


def safe_name(text: str) -> str:
    """Return a file name, made from a user's text, that names no other folder and no hidden file."""
    return re.sub(r"[^\w.\- ]+", "_", text).strip(". ")[:_MAX_NAME_LENGTH] or "unnamed"


def escape_formula(cell: Any) -> Any:
    """Put an apostrophe before a text that a spreadsheet would run as a formula."""
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{cell}"
    return cell


def csv_bytes(table: "pd.DataFrame") -> bytes:
    """Return CSV in which text that starts like a formula has an apostrophe, so nothing is run."""
    escaped = table.copy()
    for name in table.select_dtypes(exclude=["number", "bool"]).columns:
        escaped[name] = table[name].map(escape_formula)
    return escaped.rename(columns=escape_formula).to_csv(index=False, lineterminator="\n").encode()
