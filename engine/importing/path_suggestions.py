"""What a mistyped path may have meant."""

from contextlib import suppress
from difflib import get_close_matches
from itertools import islice
from pathlib import Path

_MOST_NAMES, _MOST_GUESSES = 5000, 3


def _names_like(part: str, folder: Path) -> list[str]:
    with suppress(OSError, ValueError):
        if (folder / part).exists():
            return [part]
        names = {path.name.casefold(): path.name for path in islice(folder.iterdir(), _MOST_NAMES)}
        return [names[name] for name in get_close_matches(part.casefold(), names, _MOST_GUESSES, 0.7)]
    return []


def suggest_paths(typed: Path) -> list[Path]:
    """Existing paths whose every part is like the typed one's, the likeliest first; none if it exists."""
    found = [Path(typed.anchor)]
    for part in typed.parts[1:]:
        found = [folder / name for folder in found for name in _names_like(part, folder)][:_MOST_GUESSES]
    return [path for path in found if path != typed]
