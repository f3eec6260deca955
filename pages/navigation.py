"""Check the sign-in, read the URL, and run the page. This is the entry script."""

from pathlib import Path

import streamlit as st

from engine.support.errors import InputError
from pages.shared import forms, jobs, session, url_state, widgets
from pages.shared.reconnection import rerun_on_reconnection
from pages.shared.scripts import load_module
from pages.shared.text import show_error

PAGES = {
    "cohort": ("Cohort", "groups"),
    "explore": ("Explore", "travel_explore"),
    "night": ("Night", "bedtime"),
    "features": ("Features", "bar_chart"),
    "selection": ("Selection", "filter_alt"),
    "evaluation": ("Evaluation", "fact_check"),
    "studies": ("Studies", "science"),
    "score": ("Score", "edit_note"),
    "activity": ("Activity", "history"),
    "guide": ("Guide", "menu_book"),
}

st.set_page_config("Somnoscope", str(Path(__file__).with_name("icon.svg")), layout="wide")
st.html(Path(__file__).with_name("style.css"))
with st.container(key="scripts"):
    for module in ("history.js", "double_clicks.js"):
        load_module(Path(__file__).parent / "shared" / module)
    rerun_on_reconnection()
pages = {
    name: st.Page(f"{name}/page.py", title=title, icon=f":material/{icon}:", url_path=name)
    for name, (title, icon) in PAGES.items()
}
start = st.Page("start/page.py", title="Start", url_path="start", visibility="hidden")


def _go_home() -> None:
    """Open the Start page until the lab has nights of its own, and from then on the Cohort page."""
    recordings = session.workspace().store.cohort.recordings().values()
    has_real_nights = not all(recording.synthetic for recording in recordings)
    st.switch_page(pages["cohort"] if has_real_nights else start)


# Streamlit gives its default page no address of its own, so a hidden one leads to the first.
home = st.Page(_go_home, title="Somnoscope", default=True, visibility="hidden")
page = st.navigation([home, start, *pages.values()], position="top")
try:
    session.workspace()  # This raises unless the user is signed in.
    forms.wait_for_change()
    widgets.finish_interrupted_changes()
    url_state.follow_address()
    jobs.forget_ended_on_leaving(page.title)
    if message := st.session_state.pop("toast", None):
        st.toast(message)
    page.run()
except InputError as error:
    show_error(error)
widgets.forget_presses()
