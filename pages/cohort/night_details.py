"""Show one night's warnings, signal quality and analysis settings, and its deletion."""

from typing import Any

import streamlit as st

from engine.cohort import overview
from engine.importing import editing
from engine.jobs.deletion import delete_nights
from engine.store.records import Recording
from engine.support.errors import InputError
from pages.cohort.edit_scorings import pick_reference
from pages.shared import forms, session, url_state, widgets
from pages.shared.text import md, show_messages


def _show_setting(
    recording: Recording, widget: Any, label: str, field: str, value: Any, **options: Any
) -> None:
    """Show a widget for one field of the recording. A change is stored at once."""

    def save(new: Any) -> None:
        session.workspace().store.cohort.change(recording.id, **{field: new})

    widgets.bound(widget, label, value, save, key=f"setting {field}", disabled=not session.may(), **options)


def _show_quality(recording: Recording) -> None:
    grid = recording.grid
    st.caption(f"Flagged epochs on each channel, out of {grid.count:,} epochs of {grid.seconds:g} s")
    st.dataframe(overview.quality_table(session.workspace(), recording), hide_index=True)
    names = [channel.name for channel in recording.channels]
    excluded = [name for name in recording.excluded_channels if name in names]
    label = "Exclude channels"
    _show_setting(
        recording, st.multiselect, label, "excluded_channels", excluded, options=names, placeholder="None"
    )
    label = "Exclude flagged epochs from training and testing"
    _show_setting(recording, st.checkbox, label, "exclude_flagged", recording.exclude_flagged)


def _delete(name: str, recordings: list[Recording]) -> list[str]:
    if warnings := delete_nights(session.workspace(), recordings):
        return ["", *warnings]
    return [f"{name} was deleted."]


def _show_deletion(recording: Recording) -> None:
    cohort = session.workspace().store.cohort
    person = recording.person
    # With the night in its key, it closes once that night is gone, and does not offer the next one.
    with st.popover(
        "Delete", icon=":material/delete:", disabled=not session.may("admin"), key=f"delete {recording.id}"
    ):
        st.write(
            "Features, uploads, scorings and predictions are deleted too. "
            "Files that were imported from a folder stay there."
        )
        forms.button(
            f"Delete the night {md(recording.id)}",
            lambda: _delete(recording.id, [cohort.recording(recording.id)]),
            key=f"delete the night {recording.id}",
            then=lambda: url_state.put(night=None),
        )
        forms.button(
            f"Delete the person {md(person)}",
            lambda: _delete(person, cohort.nights_of(person)),
            key=f"delete the person {person}",
            then=lambda: url_state.put(night=None),
        )


def _shift(shown: Recording) -> str:
    """Shift the reference that the page showed, unless someone has already done so."""
    workspace = session.workspace()
    with workspace.store.database.locked():
        if workspace.store.cohort.recording(shown.id).reference != shown.reference:
            raise InputError(shown.id, "its reference scoring has just changed", "Check it again.")
        editing.shift_reference(workspace, shown.id, shown.suggested_shift)
    return "The shifted hypnogram is the reference. The original is kept."


def _show_buttons(recording: Recording) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        label = "See the signals" if recording.has_signals else "See the hypnogram"
        if st.button(label, icon=":material/bedtime:"):
            url_state.go("night", night=recording.id)
        st.button(
            "Edit the person, lights or channels",
            icon=":material/edit:",
            on_click=url_state.put,
            kwargs={"cohort": "edit", "night": recording.id},
        )
        _show_deletion(recording)


def show_night_details(recording: Recording) -> None:
    show_messages(overview.recording_problems(session.workspace(), recording))
    if shift := recording.suggested_shift:
        forms.button(
            f"Use the hypnogram shifted by {shift:+d} epochs",
            lambda: _shift(recording),
            key=f"shift {recording.reference}",
            disabled=not session.may(),
        )
    if recording.has_signals:
        _show_quality(recording)
    else:
        st.caption(
            "This night has no signals, so Features, Selection, Evaluation, Studies and Score leave it out."
        )
    label = "Trim wake to 30 minutes either side of sleep"
    _show_setting(recording, st.checkbox, label, "trim_wake", recording.trim_wake)
    pick_reference(recording)
    _show_buttons(recording)
