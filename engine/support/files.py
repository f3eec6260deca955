"""Writing files safely: whole or not at all, under harmless names, with text that stays text."""

import os
import re
import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    import pandas as pd


Result = TypeVar("Result")
_IS_WINDOWS = os.name == "nt"
_PATIENCE_SECONDS = 5


def _patiently(work: Callable[[], Result]) -> Result:
    """Windows refuses to replace or delete a file while it is read, and to read one while it is replaced."""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while True:
        try:
            return work()
        except PermissionError:
            if not _IS_WINDOWS or time.monotonic() > deadline:
                raise
            time.sleep(0.01)


def read_with_retry(path: Path) -> bytes:
    """Of a file that another thread or process may be replacing."""
    return _patiently(path.read_bytes)


def read_if_present(path: Path) -> bytes | None:
    """Without asking first whether it exists, which Windows may deny while the file is replaced."""
    try:
        return read_with_retry(path)
    except FileNotFoundError:
        return None


def replace_file(source: Path, target: Path) -> None:
    """At one stroke, over a file that another thread or process may be reading."""
    _patiently(lambda: source.replace(target))


def remove(path: Path) -> None:
    """Of a file that another thread or process may be reading, or may have removed."""
    _patiently(lambda: path.unlink(missing_ok=True))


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
    """A killed process leaves its unfinished file behind. One still being written is never an hour old."""
    for path in folder.rglob(".*.partial*"):
        with suppress(OSError):
            if time.time() - path.stat().st_mtime > 3600:
                path.unlink()


def write_atomically(path: Path, content: bytes | memoryview, *, private: bool = False) -> None:
    with atomic_replacement(path) as temporary:
        temporary.touch(0o600 if private else 0o666)
        temporary.write_bytes(content)


def safe_name(text: str) -> str:
    """A file name made from a user's text that names no other folder and no hidden file."""
    return re.sub(r"[^\w.\- ]+", "_", text).strip(". ")[:120] or "unnamed"


def csv_bytes(table: "pd.DataFrame") -> bytes:
    """CSV in which a spreadsheet runs nothing: text that starts like a formula gets an apostrophe."""

    def as_text(cell: object) -> object:
        is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{cell}" if is_formula else cell

    guarded = table.copy()
    for name in table.select_dtypes(exclude=["number", "bool"]).columns:
        guarded[name] = table[name].map(as_text)
    return guarded.rename(columns=as_text).to_csv(index=False, lineterminator="\n").encode()
