"""The cohorts that the workspace fetches or makes itself: the demo and Sleep-EDF."""

import shutil

from engine.importing.deletion import delete_recordings
from engine.importing.importer import ImportResult, import_recordings
from engine.recordings import demo
from engine.recordings.sleep_edf import fetch_sleep_edf
from engine.store.workspace import Workspace
from engine.support.errors import InputError
from engine.support.parallel import Progress, no_progress, sub_progress

_PREVIEW = "preview"


def add_demo(
    workspace: Workspace,
    *,
    people: int = demo.PEOPLE,
    hours: float = demo.HOURS,
    progress: Progress = no_progress,
) -> ImportResult:
    """Writes the synthetic cohort as EDF files, unless they are there, and imports them."""
    workspace.actor.require("analyst")
    if not (2 <= people <= 500 and 0.25 <= hours <= 12):
        raise InputError(
            "Demo", f"{people} people of {hours:g} h is out of range", "Use 2-500 people of 0.25-12 h."
        )
    if not (workspace.demo / "subjects.csv").exists():  # written last
        demo.write_demo(workspace.demo, people, hours, sub_progress(progress, 0, 0.5))
    result = import_recordings(workspace, [workspace.demo], progress=sub_progress(progress, 0.5, 1))
    _remove_preview(workspace)
    return result


def add_demo_preview(workspace: Workspace, progress: Progress = no_progress) -> ImportResult:
    """Two short nights, on which every page works while the demo is made. They go once it is there."""
    folder = workspace.downloads / _PREVIEW
    demo.write_preview(folder, _PREVIEW)
    return import_recordings(workspace, [folder], progress=progress)


def _remove_preview(workspace: Workspace) -> None:
    nights = workspace.store.cohort.recordings().values()
    folder = workspace.downloads / _PREVIEW
    if preview := [n for n in nights if n.path and workspace.real_path(n.path).parent == folder]:
        delete_recordings(workspace, preview)
    shutil.rmtree(folder, ignore_errors=True)


def remove_demo(workspace: Workspace) -> None:
    nights = workspace.store.cohort.recordings().values()
    workspace.store.saved.delete_synthetic()
    delete_recordings(workspace, [night for night in nights if night.synthetic])
    shutil.rmtree(workspace.demo, ignore_errors=True)
    _remove_preview(workspace)


def add_sleep_edf(workspace: Workspace, people: int, progress: Progress = no_progress) -> ImportResult:
    workspace.actor.require("analyst")
    paths = fetch_sleep_edf(workspace.downloads, people, sub_progress(progress, 0, 0.8))
    return import_recordings(workspace, paths, cohort="Sleep-EDF", progress=sub_progress(progress, 0.8, 1))
