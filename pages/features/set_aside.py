"""Set people aside as a held-out test set, and run the one final test on them."""

import numpy as np
import streamlit as st

from engine.cohort.freshness import is_out_of_date
from engine.cohort.inputs import trainable_recordings
from engine.domain.recipe import CohortFilter, Protocol, Recipe
from engine.jobs.kinds.analyses import EvaluateRecipe
from engine.store.results import SavedRun
from engine.support.words import counted
from pages.features import history
from pages.features.live_score import omitted_steps
from pages.shared import draft, jobs, session, widgets
from pages.shared.text import md

_MIN_TRAINING_PEOPLE = 2


def _others_set_aside(people: list[str]) -> list[str]:
    """Return those whom the draft sets aside, apart from these people."""
    current_name = session.workspace().store.cohort.current_name
    return [name for name in draft.recipe().cohort.without if current_name(name) not in people]


def _set_aside(test_people: list[str], everyone: list[str]) -> None:
    """Set aside just these people of this cohort. Those of the other cohort, real or demo, stay set aside."""
    history.describe_next(f"{counted(len(test_people), 'person')} set aside")
    draft.change(cohort={"without": sorted({*test_people, *_others_set_aside(everyone)})})
    st.rerun()


def _start_final_test(test_people: list[str]) -> None:
    recipe = draft.recipe()
    final = recipe.changed(
        name=f"{recipe.name}, final test",
        cohort={"without": _others_set_aside(test_people)},
        protocol={"name": "set-aside", "test": test_people},
    )
    jobs.submit(EvaluateRecipe(recipe=final), "Testing on the people set aside", opens="run")
    st.rerun()


def _method_fingerprint(recipe: Recipe) -> str:
    return recipe.changed(cohort=CohortFilter(), protocol=Protocol()).fingerprint


def _describe_final_test(run: SavedRun) -> str:
    kappa = "none" if run.kappa is None else f"{run.kappa:.3f}"
    text = f"Kappa in the final test: **{kappa}**"
    if is_out_of_date(session.workspace(), run):
        text += " (out of date)"
    if _method_fingerprint(run.recipe) != _method_fingerprint(draft.recipe()):
        text += ", with an earlier recipe than this one"
    text += "."
    if omitted := omitted_steps(run.recipe):
        text += (
            f" It includes the recipe's {md(', '.join(omitted))}, so do not compare it with the live score."
        )
    return f"{text} They have been tested once, so another test on these people would be biased."


def _show_final_test(test_people: list[str]) -> None:
    store = session.workspace().store
    already_tested = set()
    first_test = None
    # The runs come newest first, so the last match is the earliest test, which is the unbiased one.
    for run in store.saved.of_kind(SavedRun):
        if run.recipe.protocol.name == "set-aside":
            tested = set(map(store.cohort.current_name, run.recipe.protocol.test))
            already_tested |= tested & set(test_people)
            if tested == set(test_people):
                first_test = run
    if first_test:
        st.markdown(_describe_final_test(first_test))
    elif already_tested:
        st.markdown(
            f"{len(already_tested)} of them took part in an earlier final test, so they are not all unseen."
        )
    st.button(
        "Run the final test",
        type="primary",
        on_click=_start_final_test,
        args=(test_people,),
        disabled=bool(first_test) or not session.may(),
    )


def set_aside_and_everyone() -> tuple[list[str], list[str]]:
    """Return the people of this cohort who are set aside, and all of its people."""
    recipe = draft.recipe()
    workspace = session.workspace()
    recordings = trainable_recordings(workspace, recipe.changed(cohort={"without": ()}), [])
    everyone = {recording.person for recording in recordings}
    set_aside = set(map(workspace.store.cohort.current_name, recipe.cohort.without))
    return sorted(set_aside & everyone), sorted(everyone)


@st.fragment(key="set aside")
def show_set_aside(test_people: list[str], everyone: list[str]) -> None:
    # The label never changes, because a new label would close the expander.
    with st.expander("Set people aside", key="aside list", on_change="rerun") as expander:
        if not expander.open:
            return
        st.caption(
            "Trying many choices makes the live score optimistic, because you keep whatever happens to suit "
            "these people. People set aside form a test set: they are hidden from the histograms and scores, "
            "so one final test on them is unbiased."
        )
        n_spare = len(everyone) - _MIN_TRAINING_PEOPLE
        widgets.bound(
            st.multiselect,
            "People",
            test_people,
            lambda people: _set_aside(people, everyone),
            key="aside",
            options=everyone,
            max_selections=max(n_spare, len(test_people), 1),
            disabled=n_spare < 1,
            select_all=False,
        )
        if test_people:
            _show_final_test(test_people)
        else:
            drawn = np.random.default_rng().choice(everyone, max(1, len(everyone) // 5), replace=False)
            st.button(
                "Choose 20 % at random",
                on_click=_set_aside,
                args=(drawn.tolist(), everyone),
                disabled=n_spare < 1,
            )
