"""Show the Cohort page, where users see people and their nights, edit what is known, and import more."""

import streamlit as st

from engine.importing.builtin_cohorts import remove_demo
from pages.cohort.editing import show_editing
from pages.cohort.import_sources import show_sources
from pages.cohort.nights import show_nights
from pages.cohort.unfinished_deletion import show_unfinished_deletion
from pages.shared import draft, forms, jobs, layout, session, url_state, widgets

_TABS = {"nights": "People and nights", "edit": "Edit", "add": "Add recordings"}


def _remove_demo() -> str:
    remove_demo(session.workspace())
    return "The demo was removed."


def _leave_demo() -> None:
    cohort = session.workspace().store.cohort
    people = cohort.people()
    still_set_aside = [name for name in draft.recipe().cohort.without if cohort.current_name(name) in people]
    draft.change(cohort={"source": "auto", "without": still_set_aside})


def _offer_to_remove_demo() -> None:
    with st.popover("Remove the demo", disabled=not session.may(), type="tertiary", icon=":material/delete:"):
        st.write(
            "This deletes its nights, and every run, study and model made from them. You can add it again."
        )
        forms.button("Yes, remove it", _remove_demo, key="remove the demo", then=_leave_demo, type="primary")


demo = layout.is_demo(learning=False)
is_adding = url_state.get("cohort") == "add"
layout.header("Cohort", synthetic=False if is_adding else None, learning=False)
all_recordings = session.workspace().store.cohort.recordings().values()
recordings = [recording for recording in all_recordings if recording.synthetic == demo]
with st.container(horizontal=True, vertical_alignment="center"):
    tab = widgets.tabs("cohort", _TABS)
    st.space("stretch")
    if any(recording.synthetic for recording in all_recordings):
        _offer_to_remove_demo()
show_unfinished_deletion()
forms.show_confirmation()

if tab == "add":
    show_sources()
elif recordings and tab == "edit":
    show_editing(recordings)
elif recordings:
    show_nights(recordings)
elif jobs.active():
    st.info("The first nights will appear here when the job above is done.")
else:
    st.info("There are no recordings yet.")
    st.button(
        "Add recordings",
        type="primary",
        on_click=url_state.put,
        kwargs={"cohort": "add"},
        key="first recordings",
    )
