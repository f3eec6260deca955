"""The top of every page, and the choice among saved things."""

from collections.abc import Callable, Sequence

import streamlit as st

from engine.cohort.inputs import uses_demo
from engine.domain.notices import Notice
from engine.domain.recipe import Classifier, Recipe
from pages.shared import cohort_filter, draft, jobs, session, widgets
from pages.shared.text import md, show_notes

_SOURCES = {"real": "Real cohort", "demo": "Demo"}


def is_demo(*, learning: bool = True) -> bool:
    """A page that is not about `learning` turns to real nights as soon as there are any, scored or not."""
    workspace, cohort = session.workspace(), draft.recipe().cohort
    is_left_open = cohort.source == "auto" and not learning
    if is_left_open and not all(night.synthetic for night in workspace.store.cohort.recordings().values()):
        return False
    return uses_demo(workspace, cohort)


def header(
    title: str,
    *,
    synthetic: bool | None = None,
    learning: bool = True,
    filtered: bool = False,
    controls: Callable[[], None] | None = None,
) -> None:
    """`synthetic` is for a page about one night; the others are about the cohort, `filtered` or whole.

    `controls` share the title's row, where a page needs all its height.
    """
    (actor, method), demo = session.identified(), is_demo(learning=learning)
    kinds = {recording.synthetic for recording in session.workspace().store.cohort.recordings().values()}
    with st.container(key="top", gap="xsmall"):
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
            st.subheader(title, anchor=False, width="content")
            if demo if synthetic is None else synthetic:
                words = "Synthetic" if controls else "Synthetic data, not real sleep"
                st.badge(words, icon=":material/science:", color="orange")
            if controls:
                controls()
            else:
                st.space("stretch")
            if synthetic is None and (len(kinds) > 1 or (kinds and demo not in kinds)):
                widgets.bound(
                    st.segmented_control,
                    "Cohort",
                    "demo" if demo else "real",
                    lambda source: draft.change(cohort={"source": source} | cohort_filter.NO_FILTER),
                    key="source",
                    options=list(_SOURCES),
                    format_func=_SOURCES.get,
                    required=True,
                    label_visibility="collapsed",
                )
            if filtered and kinds:
                cohort_filter.show_filter(demo=demo)
            if method != "local":
                link = ' · <a href="sign-out" target="_self">Sign out</a>' if method == "password" else ""
                st.caption(f"{md(actor.name)} ({actor.role}){link}", unsafe_allow_html=True, width="content")
        if filtered:
            cohort_filter.show_who(demo=demo, learning=learning)
        jobs.show()


def stop_if_no_recordings() -> None:
    if not session.workspace().store.cohort.recordings():
        coming = " They are on their way." if jobs.active() else ""
        st.info(f"There are no recordings yet.{coming}")
        st.page_link("cohort/page.py", label="Add some on the Cohort page", icon=":material/arrow_forward:")
        st.stop()


def beyond_the_live_score(recipe: Recipe) -> list[str]:
    """The recipe's steps that the Features page's score leaves out."""
    steps = {
        "selector": recipe.selector.name != "none" or recipe.selector.prune,
        "transform of all features": recipe.transform != "none" or recipe.scaling == "quantile",
        "classifier": recipe.classifier != Classifier(),
        "balancing": recipe.balance,
        "smoothing": recipe.hmm,
        "starter": recipe.with_starter,
    }
    return [name for name, is_used in steps.items() if is_used]


def show_mistakes(notes: Sequence[Notice]) -> None:
    """Those of the notes that tell of a likely mistake in the recipe."""
    if mistakes := [note for note in notes if note.code.is_prominent]:
        st.warning(md(" ".join(mistakes)), icon=":material/spellcheck:")


def show_other_notes(notes: Sequence[Notice]) -> None:
    show_notes(note for note in notes if not note.code.is_prominent)


def link_to_page(page: str, label: str) -> None:
    st.page_link(f"{page}/page.py", label=label, icon=":material/arrow_forward:")
