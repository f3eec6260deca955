"""Choosing among saved runs, selections, studies and models, and the warnings about one."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import streamlit as st

from engine.classifiers import CLASSIFIERS
from engine.cohort.filtering import filter_in_words
from engine.cohort.freshness import changes_since, is_out_of_date, out_of_date_note
from engine.domain.recipe import Recipe
from engine.domain.stages import TASKS
from engine.evaluation.folds import PROTOCOLS
from engine.selection import SELECTORS
from engine.store.results import SavedModel, SavedResult, SavedRun, SavedStudy
from engine.support.words import user_name
from pages.shared import draft, layout, session, url_state, widgets
from pages.shared.text import md

Kind = TypeVar("Kind", bound=SavedResult)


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


def warn_if_settings_differ(head: SavedResult, wanted: Recipe, ignoring: Sequence[str] = ()) -> None:
    """Marks a result that is not of the settings which stand above it."""
    source = {"source": "demo" if head.synthetic else "real"}
    own, theirs = (recipe.changed(cohort=source) for recipe in (wanted, head.recipe))
    fields = [name for name in Recipe.model_fields if name not in ("name", *ignoring)]
    if differing := [name for name in fields if getattr(own, name) != getattr(theirs, name)]:
        words = ", ".join(dict.fromkeys(_FIELD_WORDS.get(name, name) for name in differing))
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="made otherwise"):
            st.markdown(
                ":orange[:material/history: **This result used different settings.** "
                f"It differs in: {words}.]",
                width="content",
            )
            if not isinstance(head, SavedStudy):
                st.button("Use its settings", on_click=draft.switch_to, args=(head.recipe,), type="tertiary")


def describe(head: SavedResult) -> str:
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


def warn_if_out_of_date(head: SavedResult) -> None:
    if changes := changes_since(session.workspace(), head):
        remedy = "Run it again for current figures."
        if isinstance(head, SavedModel):
            remedy = "It scores as before, but its card describes the earlier data. Train it again."
        st.warning(md(f"{out_of_date_note(changes)} {remedy}"), icon=":material/update:")


def pick_saved(
    label: str, kind: type[Kind], suits: Callable[[Kind], bool] = lambda head: True
) -> Kind | None:
    """Among those of the chosen cohort, the newest by default."""
    demo, name = layout.is_demo(), kind.kind
    heads = {
        head.id: head
        for head in session.workspace().store.saved.of_kind(kind)
        if suits(head) and (head.synthetic == demo or head.id == url_state.get(name) or name == "model")
    }
    chosen = url_state.current(name, list(heads), name)
    if chosen is None:
        return None
    if url_state.get(name) is None:
        url_state.put(**{name: chosen})  # so that the link keeps meaning this one when newer ones come
    head, labels = heads[chosen], {key: describe(each) for key, each in heads.items()}
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        st.markdown(f"**{label}**", width="content")
        widgets.select(label, name, chosen, list(heads), format_func=labels.get, label_visibility="collapsed")
        if session.may("analyst" if head.author == session.identified()[0].name else "admin"):
            with st.popover("Delete", icon=":material/delete:", type="tertiary"):
                st.button(f"Delete this {name} for everyone", on_click=_delete, args=(head,))
    warn_if_out_of_date(head)
    return head


def _delete(head: SavedResult) -> None:
    session.workspace().store.saved.delete(head)
    url_state.put(**{head.kind: None})
