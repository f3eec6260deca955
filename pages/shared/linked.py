"""Read the person or night that a link names, and say why if the page cannot show them."""

from collections.abc import Callable, Sequence

from engine.cohort.absence import why_night_is_absent
from engine.store.records import Recording
from pages.shared import draft, session, url_state


def _reason(name: str, options: Sequence[str], name_of: Callable[[Recording], str]) -> str | None:
    """Return why the first night of this name is not in use, or None if the workspace has no such night."""
    workspace = session.workspace()
    recordings = workspace.store.cohort.recordings().values()
    offered = set(options)
    in_use = [recording for recording in recordings if name_of(recording) in offered]
    for recording in recordings:
        if name_of(recording) == name:
            reason = why_night_is_absent(workspace, recording, draft.recipe().cohort, in_use)
            return reason or "it does not fit this page's settings"
    return None


def person(key: str, options: Sequence[str]) -> str:
    """Return the person under this key of the URL, or else the first option."""

    def explain(name: str) -> str | None:
        current_name = session.workspace().store.cohort.current_name(name)
        if current_name != name:
            return f"who has been renamed “{current_name}”."
        if reason := _reason(name, options, lambda recording: recording.person):
            return f"whose night is left out here because {reason}."
        return None

    return str(url_state.current(key, options, "person", explain=explain))


def night(options: Sequence[str]) -> str:
    """Return the id of the night that the URL names, or else the first option."""

    def explain(recording_id: str) -> str | None:
        if reason := _reason(recording_id, options, lambda recording: recording.id):
            return f"which is left out here because {reason}."
        return None

    return str(url_state.current("night", options, "night", explain=explain))
