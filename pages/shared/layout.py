"""Show the header of every page, and the links between pages."""

from collections.abc import Callable

import streamlit as st

from engine.cohort.inputs import uses_demo
from engine.store.results import SavedResult
from pages.shared import cohort_filter, draft, jobs, refusals, session, url_state, widgets
from pages.shared.text import md

_SOURCES = {"real": "Real cohort", "demo": "Demo"}


def is_demo(*, learning: bool = True) -> bool:
    """Return whether the page shows the demo cohort.

    A page that is not about `learning` turns to the real nights as soon as there are any, scored or not.
    """
    workspace = session.workspace()
    cohort = draft.recipe().cohort
    if cohort.source == "auto" and not learning:
        recordings = workspace.store.cohort.recordings().values()
        if not all(recording.synthetic for recording in recordings):
            return False
    return uses_demo(workspace, cohort)


def _switch_source(source: str) -> None:
    draft.change(cohort={"source": source} | cohort_filter.NO_FILTER)
    url_state.put(run=None, selection=None, study=None)  # They are the other cohort's results.


def _linked_result(result_type: type[SavedResult]) -> SavedResult | None:
    for saved in session.workspace().store.saved.of_kind(result_type):
        if saved.id == url_state.get(result_type.kind):
            return saved
    return None


def _show_source_switch(*, demo: bool) -> None:
    widgets.bound(
        st.segmented_control,
        "Cohort",
        "demo" if demo else "real",
        _switch_source,
        key="source",
        options=list(_SOURCES),
        format_func=_SOURCES.get,
        required=True,
        label_visibility="collapsed",
    )


def _show_account() -> None:
    actor, sign_in_method = session.visitor()
    if sign_in_method == "local":
        return
    text = f"{md(actor.name)} ({actor.role})"
    if sign_in_method == "password":
        text += ' · <a href="sign-out" target="_self">Sign out</a>'
    st.caption(text, unsafe_allow_html=True, width="content")


def header(
    title: str,
    *,
    synthetic: bool | None = None,
    learning: bool = True,
    filtered: bool = False,
    result: type[SavedResult] | None = None,
    controls: Callable[[], None] | None = None,
) -> None:
    """Show the title, the choice of cohort, the account and the running jobs.

    A page about one night gives `synthetic`. The others are about the cohort, either whole or `filtered`.
    A page that shows a saved `result` of some type is marked by that one, which may be the other cohort's.
    On a page that needs all its height, `controls` are drawn in the title's row.
    """
    demo = is_demo(learning=learning)
    recordings = session.workspace().store.cohort.recordings().values()
    has_other_cohort = any(recording.synthetic != demo for recording in recordings)
    shows_synthetic = demo if synthetic is None else synthetic
    if result and (saved := _linked_result(result)):
        shows_synthetic = saved.synthetic
    with st.container(key="top", gap="xsmall"):
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
            st.subheader(title, anchor=False, width="content")
            if shows_synthetic:
                badge = "Synthetic" if controls else "Synthetic data, not real sleep"
                st.badge(badge, icon=":material/science:", color="orange")
            if controls:
                controls()
            else:
                st.space("stretch")
            if synthetic is None and has_other_cohort:
                _show_source_switch(demo=demo)
            if filtered and recordings:
                cohort_filter.show_filter(demo=demo)
            _show_account()
        if filtered:
            cohort_filter.show_summary(demo=demo, learning=learning)
        jobs.show()
        refusals.show_refusal()


def link_to_page(page: str, label: str) -> None:
    st.page_link(f"{page}/page.py", label=label, icon=":material/arrow_forward:")


def stop_if_no_recordings() -> None:
    if session.workspace().store.cohort.recordings():
        return
    text = "There are no recordings yet."
    if jobs.active():
        text += " They will appear when the job above is done."
    st.info(text)
    link_to_page("cohort", "Add some on the Cohort page")
    st.stop()
