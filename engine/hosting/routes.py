"""Define all that the server assumes about Streamlit's routes. Paths here are relative to the base path.

Each rule names what is allowed. If Streamlit renames or adds a route, that route is refused to viewers and
is not cached until it is listed here.
"""

import re

from starlette.types import Scope

_STATIC_FILES = "/static/"
_PAGE_SCRIPTS = "/scripts/"  # our own route, in pages/shared/scripts.py
_MEDIA_FILES = "/media/"
# Opened at /night, a browser first looks for the server under /night/_stcore.
_CORE = r"(/[\w-]+)?/_stcore"
_VIEWER_WEBSOCKET = re.compile(rf"{_CORE}/stream")
_VIEWER_READS = re.compile(
    "|".join(
        [
            r"(/[\w.-]+)?/?",  # a page, the icon or the manifest
            rf"{_STATIC_FILES}.+",
            rf"{_PAGE_SCRIPTS}.+",
            rf"{_MEDIA_FILES}.+",
            rf"{_CORE}/(health|host-config|bidi-components/.+)",
        ]
    )
)


def relative_path(scope: Scope, base_path: str) -> str | None:
    """Return a request's path without the base path, or None if it lies outside of that."""
    path: str = scope["path"]
    if path != base_path and not path.startswith(f"{base_path}/"):
        return None
    return path.removeprefix(base_path)


def is_open_to_viewers(scope: Scope, path: str | None) -> bool:
    """Return whether a request is one that showing the pages needs. No such request can upload a file."""
    if path is None:
        return False
    if scope["type"] == "websocket":
        return bool(_VIEWER_WEBSOCKET.fullmatch(path))
    return scope["method"] in ("GET", "HEAD") and bool(_VIEWER_READS.fullmatch(path))


def is_static_file(path: str | None) -> bool:
    """Return whether a path is a script, style or font of Streamlit or the pages. None holds lab data."""
    return path is not None and path.startswith((_STATIC_FILES, _PAGE_SCRIPTS))


def is_media_file(path: str | None) -> bool:
    """Return whether a path is a file that a page has made: an image or a download."""
    return path is not None and path.startswith(_MEDIA_FILES)
