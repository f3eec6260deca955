"""Compute short hashes that serve as ids and as cache keys."""

import hashlib


def stable_hash(*parts: object) -> str:
    """Return 20 hex digits that depend only on the parts' `repr`. They are stored, so this never changes."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:20]
