"""Suggest corrections for a mistyped path."""

from contextlib import suppress
from difflib import get_close_matches
from itertools import islice
from pathlib import Path

_MAX_NAMES_LISTED = 5000
_MAX_SUGGESTIONS = 3
_MIN_SIMILARITY = 0.7


def _similar_names(part: str, folder: Path) -> list[str]:
    with suppress(OSError, ValueError):
        if (folder / part).exists():
            return [part]
        names = {path.name.casefold(): path.name for path in islice(folder.iterdir(), _MAX_NAMES_LISTED)}
        matches = get_close_matches(part.casefold(), names, _MAX_SUGGESTIONS, _MIN_SIMILARITY)
        return [names[match] for match in matches]
    return []


def suggest_paths(typed: Path) -> list[Path]:
    """Return existing paths that resemble `typed` in every part, the best first, or none if it exists."""
    candidates = [Path(typed.anchor)]
    for part in typed.parts[1:]:
        longer = []
        for folder in candidates:
            longer += [folder / name for name in _similar_names(part, folder)]
        candidates = longer[:_MAX_SUGGESTIONS]
    return [path for path in candidates if path != typed]
