"""Evaluation: running a recipe on people it has not seen, and the saved runs."""

import streamlit as st

from engine.classifiers import CLASSIFIERS
from engine.store.results import SavedRun
from engine.support.errors import InputError
from pages.evaluation.run_results import show_run
from pages.shared import draft, frame, jobs, settings, view
from pages.shared.estimates import time_of
from pages.shared.text import show_error

frame.header("Evaluation: agreement on people the model has not seen", filtered=True)
frame.needs_recordings()
recipe = draft.recipe()
arguments = {"recipe": recipe.model_dump(mode="json")}
with st.container(gap="xsmall"):
    with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall", key="settings"):
        draft.recipe_picker()
        settings.task()
        settings.selector(recipe.selector.name, optional=True)
        settings.classifier()
        settings.protocol()
    settings.protocol_options()
    try:
        time = time_of("evaluate", arguments)
        problem = None
    except InputError as error:
        problem = error
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        jobs.button(
            "Run", "evaluate", f"Evaluating {recipe.name}", arguments, opens="run", disabled=bool(problem)
        )
        settings.advanced()
        if not problem:
            st.caption(f"{CLASSIFIERS[recipe.classifier.name].meaning} Takes {time}.", width="stretch")
            settings.propose_folds(recipe)
    if problem:
        show_error(problem)
    if head := frame.pick_saved("Run", SavedRun):
        frame.show_if_made_otherwise(head, recipe)
        show_run(head)
        if st.button("Next: train a model from this run", icon=":material/arrow_forward:", type="tertiary"):
            view.go("score", task="train")
