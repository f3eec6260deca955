"""Add the cohorts that need no files from the user: the synthetic demo and Sleep-EDF."""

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
    """Write the synthetic cohort as EDF files, unless they exist, and import them."""
    workspace.actor.require("analyst")
    if not (2 <= people <= 500 and 0.25 <= hours <= 12):
        raise InputError(
            "Demo",
            f"a cohort of {people} people with {hours:g} h each is out of range",
            "Choose 2 to 500 people and 0.25 to 12 h.",
        )
    if not (workspace.demo / "subjects.csv").exists():  # This file is written last.
        demo.write_demo(workspace.demo, people, hours, sub_progress(progress, 0, 0.5))
    result = import_recordings(workspace, [workspace.demo], progress=sub_progress(progress, 0.5, 1))
    _remove_preview(workspace)
    return result


def add_demo_preview(workspace: Workspace, progress: Progress = no_progress) -> ImportResult:
    """Import two short nights, so that every page works until `add_demo` replaces them."""
    folder = workspace.downloads / _PREVIEW
    demo.write_preview(folder, _PREVIEW)
    return import_recordings(workspace, [folder], progress=progress)


def _remove_preview(workspace: Workspace) -> None:
    folder = workspace.downloads / _PREVIEW
    preview = []
    for recording in workspace.store.cohort.recordings().values():
        if recording.path and workspace.real_path(recording.path).parent == folder:
            preview.append(recording)
    if preview:
        delete_recordings(workspace, preview)
    shutil.rmtree(folder, ignore_errors=True)


def remove_demo(workspace: Workspace) -> None:
    """Delete all synthetic nights, their files and the results that were made from them."""
    recordings = workspace.store.cohort.recordings().values()
    workspace.store.saved.delete_synthetic()
    delete_recordings(workspace, [recording for recording in recordings if recording.synthetic])
    shutil.rmtree(workspace.demo, ignore_errors=True)
    _remove_preview(workspace)


def add_sleep_edf(workspace: Workspace, people: int, progress: Progress = no_progress) -> ImportResult:
    """Download the nights of this many people from Sleep-EDF, and import them."""
    workspace.actor.require("analyst")
    paths = fetch_sleep_edf(workspace.downloads, people, sub_progress(progress, 0, 0.8))
    return import_recordings(workspace, paths, cohort="Sleep-EDF", progress=sub_progress(progress, 0.8, 1))
