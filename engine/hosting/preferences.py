"""Store each user's display settings. Each user has a file, so that a change never waits for the store."""

from pathlib import Path

from pydantic import ValidationError

from engine.scoring.display import DisplaySettings
from engine.store.workspace import Workspace
from engine.support.files import read_with_retry, write_atomically
from engine.support.hashing import stable_hash

FOLDER_NAME = "preferences"


def _path(workspace: Workspace) -> Path:
    return workspace.folder / FOLDER_NAME / f"{stable_hash(workspace.actor.name)}.json"


def load_display_settings(workspace: Workspace) -> DisplaySettings:
    """Return the actor's settings, or the defaults if they have none that can be read."""
    try:
        return DisplaySettings.model_validate_json(read_with_retry(_path(workspace)))
    except (OSError, ValidationError):
        return DisplaySettings()


def save_display_settings(workspace: Workspace, display: DisplaySettings) -> None:
    _path(workspace).parent.mkdir(exist_ok=True)
    write_atomically(_path(workspace), display.model_dump_json(exclude_defaults=True).encode())
