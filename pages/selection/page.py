"""Show the Selection page (step two), which selects automatically among the features that were kept."""

import streamlit as st

from engine.domain.recipe import Recipe
from engine.jobs.kinds.analyses import SelectFeatures
from engine.selection import SELECTORS
from engine.staging.presets import STEP_TWO
from engine.staging.scaling_and_selection import selects_features
from engine.store.results import SavedSelection
from engine.support.errors import InputError
from pages.selection.result import show_selection
from pages.shared import draft, jobs, layout, recipe_controls, recipe_list, saved_results, session, widgets
from pages.shared.estimates import expected_duration
from pages.shared.text import show_error

_FIELDS_UNUSED_BY_SELECTION = ("classifier", "balance", "hmm", "calibrate")


def _start_selection(recipe: Recipe) -> None:
    draft.change(selector=dict(recipe.selector))
    jobs.submit(SelectFeatures(recipe=draft.recipe()), "Selecting features", opens="selection")


layout.header("Step two: select automatically among the kept features", filtered=True, result=SavedSelection)
layout.stop_if_no_recordings()
recipe = draft.recipe()
if not selects_features(recipe):
    recipe = recipe.changed(selector=STEP_TWO)
request = SelectFeatures(recipe=recipe)
with st.container(gap="xsmall"):
    with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall", key="settings"):
        recipe_list.pick_recipe()
        recipe_controls.pick_selector(recipe.selector.name, optional=False)
        recipe_controls.pick_feature_count(recipe.selector)
        with st.popover("Advanced"):
            recipe_controls.show_selector_options(recipe.selector)
        try:
            duration = expected_duration(request)
            widgets.action_button(
                "Select features",
                lambda: _start_selection(recipe),
                type="primary",
                disabled=not session.may(),
            )
            problem = None
        except InputError as error:
            problem = error
    if problem:
        show_error(problem)
    else:
        with st.container(horizontal=True, vertical_alignment="center"):
            selector = SELECTORS[recipe.selector.name]
            text = f"**{selector.label}.** {selector.meaning} The selection takes {duration}."
            st.caption(text, width="stretch")
            recipe_controls.propose_ten_folds(request)
    if saved := saved_results.pick_saved("Selection", SavedSelection):
        saved_results.warn_if_settings_differ(saved, recipe, ignoring=_FIELDS_UNUSED_BY_SELECTION)
        show_selection(saved)
