"""The top of every page, and the choice among saved things."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import streamlit as st

from engine.classifiers import CLASSIFIERS
from engine.cohort.choosing import uses_demo
from engine.cohort.filtering import filter_in_words
from engine.cohort.freshness import changes_since, is_out_of_date, out_of_date_note
from engine.cohort.unmatched import MATCHES_NOTHING
from engine.domain.recipe import Classifier, Recipe
from engine.domain.stages import TASKS
from engine.evaluation.folds import PROTOCOLS
from engine.selection import SELECTORS
from engine.store.results import Saved, SavedModel, SavedRun, SavedStudy
from engine.support.words import user_name
from pages.shared import draft, jobs, session, view, who
from pages.shared.text import md, show_notes

_SOURCES = {"real": "Real cohort", "demo": "Demo"}


Kind = TypeVar("Kind", bound=Saved)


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
                view.bound(
                    st.segmented_control,
                    "Cohort",
                    "demo" if demo else "real",
                    lambda source: draft.change(cohort={"source": source} | who.NO_FILTER),
                    key="source",
                    options=list(_SOURCES),
                    format_func=_SOURCES.get,
                    required=True,
                    label_visibility="collapsed",
                )
            if filtered and kinds:
                who.show_filter(demo=demo)
            if method != "local":
                link = ' · <a href="sign-out" target="_self">Sign out</a>' if method == "password" else ""
                st.caption(f"{md(actor.name)} ({actor.role}){link}", unsafe_allow_html=True, width="content")
        if filtered:
            who.show_who(demo=demo, learning=learning)
        jobs.show()


def needs_recordings() -> None:
    if not session.workspace().store.cohort.recordings():
        coming = " They are on their way." if jobs.active() else ""
        st.info(f"There are no recordings yet.{coming}")
        st.page_link("cohort/page.py", label="Add some on the Cohort page", icon=":material/arrow_forward:")
        st.stop()


def _method(recipe: Recipe) -> str:
    """What most often tells two runs of one name apart."""
    parts = []
    if recipe.task != "five-stage":
        parts.append(TASKS[recipe.task].label)
    if recipe.selector.name in SELECTORS:
        parts.append(SELECTORS[recipe.selector.name].label)
    if recipe.classifier.name != "lda":
        parts.append(CLASSIFIERS[recipe.classifier.name].label)
    if recipe.protocol.name != "loso":
        parts.append(PROTOCOLS[recipe.protocol.name].lower())
    return ", ".join(parts)


def beyond_the_live_score(recipe: Recipe) -> list[str]:
    """The recipe's steps that the Features page's score leaves out."""
    steps = {
        "selector": recipe.selector.name != "none" or recipe.selector.prune,
        "transform of all features": recipe.transform != "none" or recipe.scaling == "quantile",
        "own classifier": recipe.classifier != Classifier(),
        "balancing": recipe.balance,
        "smoothing": recipe.hmm,
        "starter": recipe.with_starter,
    }
    return [name for name, is_used in steps.items() if is_used]


def show_mistakes(notes: Sequence[str]) -> None:
    """Those of the notes that tell of a likely mistake in the recipe."""
    if mistakes := [note for note in notes if note.startswith(MATCHES_NOTHING)]:
        st.warning(md(" ".join(mistakes)), icon=":material/spellcheck:")


def show_other_notes(notes: Sequence[str]) -> None:
    show_notes(note for note in notes if not note.startswith(MATCHES_NOTHING))


_FIELD_WORDS = {
    "cohort": "people",
    "families": "feature sets",
    "keep": "features kept",
    "drop": "features kept",
    "feature_transforms": "transforms",
    "transform": "transforms",
    "preprocessing": "filters",
    "protocol": "validation",
    "hmm": "smoothing",
    "calibrate": "calibration",
    "with_starter": "starter",
}


def show_if_made_otherwise(head: Saved, wanted: Recipe, ignoring: Sequence[str] = ()) -> None:
    """Marks a result that is not of the settings which stand above it."""
    source = {"source": "demo" if head.synthetic else "real"}
    own, theirs = (recipe.changed(cohort=source) for recipe in (wanted, head.recipe))
    fields = [name for name in Recipe.model_fields if name not in ("name", *ignoring)]
    if differing := [name for name in fields if getattr(own, name) != getattr(theirs, name)]:
        words = ", ".join(dict.fromkeys(_FIELD_WORDS.get(name, name) for name in differing))
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="made otherwise"):
            st.markdown(
                f":orange[:material/history: **Not of the settings above.** It differs in: {words}.]",
                width="content",
            )
            if not isinstance(head, SavedStudy):
                st.button("Use its settings", on_click=draft.switch_to, args=(head.recipe,), type="tertiary")


def describe(head: Saved) -> str:
    """A saved thing as one line of a list."""
    parts = [head.name]
    if is_out_of_date(session.workspace(), head):
        parts.append("out of date")
    if words := filter_in_words(head.recipe.cohort):
        parts.append(words)
    if isinstance(head, SavedRun):
        parts += filter(None, [_method(head.recipe)])
        if head.kappa is not None:
            parts.append(f"kappa {head.kappa:.3f}")
    parts.append(f"{head.created[:10]} {head.created[11:19]}")
    if session.identified()[1] != "local":
        parts.append(user_name(head.author))
    if head.synthetic:
        parts.append("synthetic")
    return " · ".join(parts)


def pick_saved(
    label: str, kind: type[Kind], suits: Callable[[Kind], bool] = lambda head: True
) -> Kind | None:
    """Among those of the chosen cohort, the newest by default."""
    demo, name = is_demo(), kind.kind
    heads = {
        head.id: head
        for head in session.workspace().store.saved.of_kind(kind)
        if suits(head) and (head.synthetic == demo or head.id == view.get(name) or name == "model")
    }
    chosen = view.current(name, list(heads), name)
    if chosen is None:
        return None
    if view.get(name) is None:
        view.put(**{name: chosen})  # so that the link keeps meaning this one when newer ones come
    head, labels = heads[chosen], {key: describe(each) for key, each in heads.items()}
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        st.markdown(f"**{label}**", width="content")
        view.select(label, name, chosen, list(heads), format_func=labels.get, label_visibility="collapsed")
        if session.may("analyst" if head.author == session.identified()[0].name else "admin"):
            with st.popover("Delete", icon=":material/delete:", type="tertiary"):
                st.button(f"Delete this {name} for everyone", on_click=_delete, args=(head,))
    show_if_out_of_date(head)
    return head


def show_if_out_of_date(head: Saved) -> None:
    if changes := changes_since(session.workspace(), head):
        remedy = "Run it again for current figures."
        if isinstance(head, SavedModel):
            remedy = "It scores as before, but its card describes the earlier data. Train it again."
        st.warning(md(f"{out_of_date_note(changes)} {remedy}"), icon=":material/update:")


def _delete(head: Saved) -> None:
    session.workspace().store.saved.delete(head)
    view.put(**{head.kind: None})


def next_step(page: str, label: str) -> None:
    st.page_link(f"{page}/page.py", label=label, icon=":material/arrow_forward:")
