"""Tell admins that something of deleted nights remains on the disk, and let them finish the deletion."""

import streamlit as st

from engine.jobs.deletion import finish_deletions
from engine.support.words import listed
from pages.shared import forms, session
from pages.shared.text import md


def _finish() -> list[str]:
    if warnings := finish_deletions(session.workspace()):
        return ["", *warnings]
    return ["The deletion is finished."]


def show_unfinished_deletion() -> None:
    nights = session.workspace().store.deletions.unpurged()
    with st.container(horizontal=True, vertical_alignment="center"):
        if not nights or not session.may("admin"):
            return
        names = sorted(night.recording for night in nights if night.recording) or ["earlier nights"]
        st.warning(
            f"The deletion of {md(listed(names, 4))} is not finished. Some of the data is still on the disk.",
            icon=":material/delete_history:",
        )
        forms.button("Finish the deletion", _finish, key="finish the deletion", type="primary")
