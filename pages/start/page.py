"""Show the Start page: what Somnoscope is, and three ways to begin."""

from importlib import import_module
from threading import Thread
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from engine.jobs.kinds.importing import AddDemo, AddDemoPreview
from pages.shared import draft, jobs, layout, session, url_state


@st.cache_resource
def _preload_libraries() -> None:
    """Import the next page's libraries in the background, while the user reads this one."""
    Thread(target=import_module, args=("engine.scoring.exports",), daemon=True).start()


def _open_demo() -> None:
    recordings = session.workspace().store.cohort.recordings().values()
    is_queued = any(isinstance(job.request, AddDemo | AddDemoPreview) for job in jobs.active())
    if not (is_queued or any(recording.synthetic for recording in recordings)):
        jobs.submit(AddDemo(), "Making the demo cohort")
    if not all(recording.synthetic for recording in recordings):
        draft.change(cohort={"source": "demo"})
    url_state.go("features")


def _show_card(column: DeltaGenerator, heading: str, text: str, button: str, **options: Any) -> bool:
    """Show one way to begin, and return whether its button was pressed."""
    with column.container(border=True, height="stretch"):
        st.markdown(f"#### {heading}\n{text}", anchors=False)
        st.space("stretch")
        return st.button(button, width="stretch", **options)


layout.header("Welcome to Somnoscope", synthetic=False)
st.markdown(
    "Explore your lab's sleep recordings, and build automatic sleep staging that you can trust. Choose "
    "features, which are measurements of each epoch such as delta power, and see how well a model trained "
    "on them agrees with your scorers on people it has never seen. Then score, review and report new nights. "
    "Nothing leaves this server. "
    "Somnoscope is a research tool, not a medical device."
)
left, middle, right = st.columns(3)
demo_text = "Eight synthetic nights show every page at work."
if _show_card(left, "Try the demo", demo_text, "Open the demo", type="primary"):
    _open_demo()
folder_text = "Import recordings and their hypnograms, however untidy. You check how each is read."
if _show_card(middle, "Use my folder", folder_text, "Add my recordings"):
    url_state.go("cohort", cohort="add", source="folder")
night_text = "Upload an EDF, and get a hypnogram to review and print. No training is needed."
if _show_card(right, "Score one night", night_text, "Score a night"):
    url_state.go("score", task="score")
st.page_link("guide/page.py", label="Read the guide for clinicians", icon=":material/menu_book:")
_preload_libraries()
