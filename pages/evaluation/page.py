"""Show the Evaluation page, which cross-validates a recipe and lists the saved runs."""

import streamlit as st

from engine.classifiers import CLASSIFIERS
from engine.cohort.set_aside import count_uses, tests_on
from engine.jobs.kinds.analyses import EvaluateRecipe
from engine.store.results import SavedRun
from engine.support.errors import InputError
from engine.support.words import counted
from pages.evaluation.advanced import show_advanced
from pages.evaluation.run_results import show_run
from pages.shared import draft, jobs, layout, recipe_controls, recipe_list, saved_results, session, url_state
from pages.shared.estimates import expected_duration
from pages.shared.text import show_error


def _warn_of_final_test(people: tuple[str, ...]) -> None:
    text = "This run is the final test on the people set aside, which is unbiased only once."
    if tests := tests_on(session.workspace(), people):
        text = (
            f"These people have already been tested {counted(len(tests), 'time')}, so another run is marked "
            "as a repeat. To go on trying settings, choose another validation."
        )
    elif uses := count_uses(session.workspace(), people):
        text = (
            "This run is the final test on the people set aside. They have taken part in "
            f"{counted(uses, 'earlier result')}, so it is marked as not independent."
        )
    st.warning(text, icon=":material/visibility_off:")


layout.header("Evaluation: agreement on people the model has not seen", filtered=True, result=SavedRun)
layout.stop_if_no_recordings()
recipe = draft.to_evaluate()
request = EvaluateRecipe(recipe=recipe)
with st.container(gap="xsmall"):
    with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall", key="settings"):
        recipe_list.pick_recipe()
        recipe_controls.pick_task()
        recipe_controls.pick_selector(recipe.selector.name, optional=True)
        recipe_controls.pick_classifier()
        recipe_controls.pick_protocol()
    recipe_controls.show_protocol_options()
    if recipe.protocol.is_final_test:
        _warn_of_final_test(recipe.protocol.test)
    try:
        duration = expected_duration(request)
        problem = None
    except InputError as error:
        problem = error
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        jobs.button("Run", request, f"Evaluating {recipe.name}", opens="run", disabled=bool(problem))
        show_advanced()
        if not problem:
            classifier = CLASSIFIERS[recipe.classifier.name]
            text = f"**{classifier.label}.** {classifier.meaning} The run takes {duration}."
            st.caption(text, width="stretch")
            recipe_controls.propose_ten_folds(request)
    if problem:
        show_error(problem)
    if saved := saved_results.pick_saved("Run", SavedRun):
        saved_results.warn_if_settings_differ(saved, recipe)
        show_run(saved)
        if st.button("Next: train a model from this run", icon=":material/arrow_forward:", type="tertiary"):
            url_state.go("score", task="train")
