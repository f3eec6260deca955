"""Keep the revision file, by which every process sees at once which parts of the store have changed.

It is a row of random tokens. A write replaces the first, which is part of every revision, unless it names
the scopes that it is confined to: then it replaces only theirs. Scopes that happen to share a token cost a
needless reload, and never a stale value.
"""

import secrets
import zlib
from collections.abc import Collection
from pathlib import Path

SCORINGS = "scorings"
"""This scope covers any scoring, with its corrections and measures."""
REFERENCES = "references"
"""This scope covers the reference scoring of any night. A write names `SCORINGS` too."""
RESULTS = "results"
"""This scope covers saved choices, selections, runs, studies and models."""

_TOKEN_BYTES = 8
_SCOPE_TOKENS = 511


def scorings_of(recording_id: str) -> str:
    """Return the scope of one night's scorings. A write names `SCORINGS` too."""
    return f"scorings of {recording_id}"


def notes_of(recording_id: str) -> str:
    """Return the scope of one night's notes."""
    return f"notes of {recording_id}"


def _offset(scope: str) -> int:
    return _TOKEN_BYTES * (1 + zlib.crc32(scope.encode()) % _SCOPE_TOKENS)


def read_revision(path: Path, scope: str | None) -> bytes:
    """Return the first token, followed by the scope's. It is empty if the file is missing."""
    try:
        tokens = path.read_bytes()
    except FileNotFoundError:
        return b""
    revision = tokens[:_TOKEN_BYTES]
    if scope is not None:
        offset = _offset(scope)
        revision += tokens[offset : offset + _TOKEN_BYTES].strip(b"\0")  # an unwritten token reads as zeros
    return revision


def renew_revision(path: Path, scopes: Collection[str]) -> None:
    """Replace the tokens of these scopes, or without any the first. The caller holds the store's lock."""
    path.touch()
    offsets = [_offset(scope) for scope in scopes]
    if not scopes or path.stat().st_size < _TOKEN_BYTES:
        offsets.insert(0, 0)
    with path.open("r+b") as file:
        for offset in offsets:
            file.seek(offset)
            file.write(secrets.token_bytes(_TOKEN_BYTES))
