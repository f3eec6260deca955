"""Files that a user sends."""

from pathlib import Path
from typing import Any

from engine.importing import uploads
from pages.shared import session


def save_uploads(files: list[Any]) -> Path:
    return uploads.save_uploads(session.workspace(), ((file.name, file.getbuffer()) for file in files))
