"""Each user's display settings: a file each, so that a change never waits for the store."""

from pathlib import Path

from pydantic import ValidationError

from engine.scoring.display import Display
from engine.store.records import id_from
from engine.store.workspace import Workspace
from engine.support.files import read_whole, write_whole

FOLDER_NAME = "preferences"


def _path(workspace: Workspace) -> Path:
    return workspace.folder / FOLDER_NAME / f"{id_from(workspace.actor.name)}.json"


def display_of(workspace: Workspace) -> Display:
    """The actor's, or the usual settings if they have none that can be read."""
    try:
        return Display.model_validate_json(read_whole(_path(workspace)))
    except (OSError, ValidationError):
        return Display()


def keep_display(workspace: Workspace, display: Display) -> None:
    _path(workspace).parent.mkdir(exist_ok=True)
    write_whole(_path(workspace), display.model_dump_json(exclude_defaults=True).encode())
