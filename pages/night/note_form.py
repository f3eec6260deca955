"""Show the form for a note on an epoch. Text that is typed and not saved stays as that epoch's draft."""

import streamlit as st

from engine.store.notes import MAX_NOTE_LENGTH
from pages.night.state import NightView
from pages.shared import session, widgets

_POPOVER = "note form"
_JUST_SAVED = "note just saved"


def _drafts(view: NightView) -> dict[int, str]:
    """Return this session's unsaved notes on the night, by epoch."""
    return st.session_state.setdefault(f"note drafts {view.recording.id}", {})


def _show_form(view: NightView) -> None:
    notes = session.workspace().store.notes
    drafts = _drafts(view)
    saved_text = notes.own_text(view.recording, view.epoch)

    def keep_draft(text: str) -> None:
        if text.strip() == notes.own_text(view.recording, view.epoch):
            drafts.pop(view.epoch, None)
        else:
            drafts[view.epoch] = text

    def save() -> None:
        notes.write(view.recording, view.epoch, drafts.get(view.epoch, saved_text))
        drafts.pop(view.epoch, None)
        st.session_state[_JUST_SAVED] = True

    widgets.bound(
        st.text_area,
        f"Your note on epoch {view.epoch + 1:,}",
        drafts.get(view.epoch, saved_text),
        keep_draft,
        key=f"note {view.recording.id} {view.epoch}",
        max_chars=MAX_NOTE_LENGTH,
    )
    widgets.action_button("Save the note", save, type="primary")
    st.caption("Colleagues see the note, and the report prints it. To remove it, save it empty.")


def show_note_button(view: NightView) -> None:
    # A popover can be closed only before it is drawn.
    if st.session_state.pop(_JUST_SAVED, False):
        st.session_state[_POPOVER] = False
    with st.popover("Note", key=_POPOVER, on_change="rerun") as popover:
        if popover.open:
            _show_form(view)


def show_unsaved_notes(view: NightView) -> None:
    lines = [f":orange[Your note on epoch {epoch + 1:,} is not saved.]" for epoch in sorted(_drafts(view))]
    with st.container():  # It is always there, so that what follows keeps its place.
        if lines:
            st.caption("  \n".join(lines))
