"""Receive the files that a user uploads."""

from pathlib import Path
from typing import Any

from engine.importing import uploads
from pages.shared import session


def save_uploads(files: list[Any]) -> Path:
    """Write the files of `st.file_uploader` to a new folder in the workspace, and return that folder."""
    return uploads.save_uploads(session.workspace(), ((file.name, file.getbuffer()) for file in files))
