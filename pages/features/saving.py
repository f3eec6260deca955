"""Save the draft as a recipe that the whole lab can use."""

import streamlit as st

from engine.domain.recipe import CohortFilter
from engine.staging.presets import PRESETS
from engine.store.results import SavedChoice
from engine.support.errors import InputError
from pages.shared import draft, forms, session


def _save(name: str) -> str:
    workspace = session.workspace()
    recipe = draft.recipe().changed(name=name)
    if name in PRESETS:
        raise InputError(name, "a built-in recipe has this name", "Choose another name.")
    # The filter is not saved. Whom the recipe leaves out is, because the features were chosen without them.
    unfiltered = recipe.changed(cohort=CohortFilter(without=tuple(draft.left_out_by_recipe(recipe))))
    workspace.store.saved.add(SavedChoice(name=name, author=workspace.actor.name, recipe=unfiltered))
    draft.use(recipe)
    return f"Saved as {name}. It is now in everyone's Recipe list."


def show_save_form() -> None:
    with st.expander("Save this recipe"), st.form("save", border=False):
        name = st.text_input("Name", key="choice name", max_chars=100).strip()
        forms.submit("Save", lambda: _save(name))
