"""Start: what Somnoscope is, and the three ways in."""

from importlib import import_module
from threading import Thread

import streamlit as st

from engine.jobs.kinds.importing import AddDemo, AddDemoPreview
from pages.shared import draft, jobs, layout, session, url_state


@st.cache_resource
def _load_ahead() -> None:
    """The next page's libraries, while this one is read."""
    Thread(target=import_module, args=("engine.scoring.exports",), daemon=True).start()


nights = session.workspace().store.cohort.recordings().values()
layout.header("Welcome to Somnoscope", synthetic=False)
st.markdown(
    "Explore your lab's sleep recordings, and build automatic sleep staging that you can trust. Judge "
    "features against the hypnogram, and see how well a model agrees with your scorers on people it has "
    "never seen. Then score, review and report new nights. Nothing leaves this server. "
    "It is a research tool, not a medical device."
)
demo, folder, night = (column.container(border=True, height="stretch") for column in st.columns(3))
with demo:
    st.markdown("#### Try the demo\nEight synthetic nights, to see every page at work.", anchors=False)
    st.space("stretch")
    if st.button("Open the demo", type="primary", width="stretch"):
        is_coming = any(isinstance(job.request, AddDemo | AddDemoPreview) for job in jobs.active())
        if not (is_coming or any(each.synthetic for each in nights)):
            jobs.submit(AddDemo(), "Making the demo cohort")
        if not all(each.synthetic for each in nights):
            draft.change(cohort={"source": "demo"})
        url_state.go("features")
with folder:
    st.markdown(
        "#### Use my folder\nRecordings and their hypnograms, however untidy. You check how each is read.",
        anchors=False,
    )
    st.space("stretch")
    if st.button("Add my recordings", width="stretch"):
        url_state.go("cohort", cohort="add", source="folder")
with night:
    st.markdown(
        "#### Score one night\nDrop an EDF, and get a hypnogram to review and print. It needs no training.",
        anchors=False,
    )
    st.space("stretch")
    if st.button("Score a night", width="stretch"):
        url_state.go("score", task="score")
st.page_link("guide/page.py", label="Read the guide for clinicians", icon=":material/menu_book:")
_load_ahead()
