"""Selection, step two: what a selector chooses among the features that were kept."""

import streamlit as st

from engine.domain.recipe import Recipe
from engine.selection import SELECTORS
from engine.staging.pipeline import picks_features
from engine.staging.presets import STEP_TWO
from engine.store.results import SavedSelection
from engine.support.errors import InputError
from pages.selection.result import show_selection
from pages.shared import draft, frame, jobs, session, settings
from pages.shared.estimates import time_of
from pages.shared.text import show_error


def _start(recipe: Recipe) -> None:
    draft.change(selector=dict(recipe.selector))
    arguments = {"recipe": draft.recipe().model_dump(mode="json")}
    jobs.submit("select", "Selecting features", arguments, opens="selection")


frame.header("Step two: select automatically among what was kept", filtered=True)
frame.needs_recordings()
recipe = draft.recipe()
if not picks_features(recipe):
    recipe = recipe.changed(selector=STEP_TWO)
with st.container(gap="xsmall"):
    with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall", key="settings"):
        draft.recipe_picker()
        settings.selector(recipe.selector.name, optional=False)
        settings.selector_count(recipe.selector)
        with st.popover("Advanced"):
            settings.selector_options(recipe.selector)
        try:
            time = time_of("select", {"recipe": recipe.model_dump(mode="json")})
            st.button(
                "Select features", type="primary", on_click=_start, args=(recipe,), disabled=not session.may()
            )
            problem = None
        except InputError as error:
            problem = error
    if problem:
        show_error(problem)
    else:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.caption(f"{SELECTORS[recipe.selector.name].meaning} Takes {time}.", width="stretch")
            settings.propose_folds(recipe, "select")
    if head := frame.pick_saved("Selection", SavedSelection):
        frame.show_if_made_otherwise(head, recipe, ignoring=("classifier", "balance", "hmm", "calibrate"))
        show_selection(head)
