"""Add a model, by training one or by importing one from another lab."""

import streamlit as st

from engine.jobs.kinds.scoring import TrainModel
from engine.scoring.training import import_model
from engine.store.results import SavedModel, SavedRun
from engine.support.errors import InputError
from pages.shared import draft, jobs, layout, recipe_list, saved_results, session, url_state, widgets
from pages.shared.estimates import expected_duration
from pages.shared.recipe_list import RecipeOption
from pages.shared.text import show_error


def _training_options(*, demo: bool) -> dict[str, RecipeOption]:
    """Return the Recipe list, and then the recipes of this cohort's runs, by their ids."""
    options = {}
    for key, option in recipe_list.options().items():
        options[key] = RecipeOption(option.label, draft.with_draft_cohort(option.recipe))
    for run in session.workspace().store.saved.of_kind(SavedRun):
        if run.synthetic == demo:
            options[run.id] = RecipeOption(
                f"Run: {saved_results.describe(run)}", draft.keeping_aside(run.recipe)
            )
    return options


def _start_training(request: TrainModel) -> None:
    session.workspace().store.saved.check_name_is_free(SavedModel, request.name)
    jobs.submit(request, f"Training {request.name}", opens="model")
    url_state.put(task=None)


def show_training() -> None:
    layout.stop_if_no_recordings()
    st.caption(
        "A model is a recipe trained on your whole cohort. "
        "Its card shows how well that recipe agreed with the scorers on people it had not seen."
    )
    demo = layout.is_demo()
    options = _training_options(demo=demo)
    keys = list(options)
    default = url_state.get("run")
    if default is None or default not in options:
        default = recipe_list.draft_key()
    left, right = st.columns([3, 2])
    key = left.selectbox("Train from", keys, keys.index(default), format_func=lambda key: options[key].label)
    name = right.text_input("Name of the model", max_chars=100).strip()
    recipe = options[key].recipe.changed(cohort={"source": "demo" if demo else "real"})
    request = TrainModel(recipe=recipe, name=name)
    try:
        text = f"Training takes {expected_duration(request)}."
        if recipe.cohort.without:
            text += " The people set aside stay left out, until you release them on the Features page."
        st.caption(text)
        widgets.action_button(
            "Train", lambda: _start_training(request), type="primary", disabled=not session.may()
        )
    except InputError as error:
        show_error(error)


def show_model_import() -> None:
    with st.form("import model", border=False):
        file = st.file_uploader(
            "A model file from another lab",
            help="A model file holds only numbers, and opening it runs no code.",
            disabled=not session.may(),
        )
        name = st.text_input("New name (optional)", max_chars=100).strip()
        if not st.form_submit_button("Import the model", type="primary", disabled=not session.may()):
            return
        try:
            if not file:
                raise InputError("Import", "no file was given", "Choose a model file.")
            model = import_model(session.workspace(), file.getvalue(), file.name, name or None)
        except InputError as error:
            show_error(error)
            return
        url_state.put(model=model.id, task=None)
        st.rerun()
