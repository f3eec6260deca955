"""Setting people aside for one honest test, and saving a choice."""

import numpy as np
import streamlit as st

from engine.cohort.freshness import is_out_of_date
from engine.cohort.inputs import trainable_recordings
from engine.domain.recipe import CohortFilter, Protocol, Recipe
from engine.jobs.kinds.analyses import EvaluateRecipe
from engine.staging.presets import PRESETS
from engine.store.results import SavedChoice, SavedRun
from engine.support.errors import InputError
from engine.support.words import counted
from pages.features import history
from pages.shared import draft, forms, jobs, layout, session, widgets
from pages.shared.text import md


def _set_aside(people: list[str], everyone: list[str]) -> None:
    """Those of the other cohort stay set aside."""
    current_name = session.workspace().store.cohort.current_name
    others = [name for name in draft.recipe().cohort.without if current_name(name) not in everyone]
    history.name_next(f"{counted(len(people), 'person')} set aside")
    draft.change(cohort={"without": sorted({*people, *others})})


def _final_test(aside: list[str]) -> None:
    recipe, current_name = draft.recipe(), session.workspace().store.cohort.current_name
    final = recipe.changed(
        name=f"{recipe.name}, final test",
        cohort={"without": [name for name in recipe.cohort.without if current_name(name) not in aside]},
        protocol={"name": "set-aside", "test": aside},
    )
    jobs.submit(EvaluateRecipe(recipe=final), "Testing the people set aside", opens="run")
    st.rerun()


def _same_steps(first: Recipe, second: Recipe) -> bool:
    one, other = (each.changed(cohort=CohortFilter(), protocol=Protocol()) for each in (first, second))
    return one.fingerprint == other.fingerprint


def _result_text(test: SavedRun) -> str:
    kappa = "none" if test.kappa is None else f"{test.kappa:.3f}"
    text = f"Kappa in the final test: **{kappa}**"
    if is_out_of_date(session.workspace(), test):
        text += " (out of date)"
    if not _same_steps(test.recipe, draft.recipe()):
        text += ", with an earlier choice than this one"
    text += "."
    if further := layout.beyond_the_live_score(test.recipe):
        text += (
            f" It is with the recipe's {md(', '.join(further))}, so do not compare it with the live score."
        )
    return f"{text} They have been tested, so another test is no longer honest."


def _show_final_test(aside: list[str]) -> None:
    store, seen = session.workspace().store, set()
    own = None
    for head in store.saved.of_kind(SavedRun):
        if head.recipe.protocol.name == "set-aside":
            tested = set(map(store.cohort.current_name, head.recipe.protocol.test))
            seen |= tested & set(aside)
            own = head if tested == set(aside) else own  # the first is the honest one
    if own:
        st.markdown(_result_text(own))
    elif seen:
        st.markdown(f"{len(seen)} of them took part in an earlier final test, so they are not all unseen.")
    is_off = bool(own) or not session.may()
    st.button("Run the final test", type="primary", on_click=_final_test, args=(aside,), disabled=is_off)


def people_aside() -> tuple[list[str], list[str]]:
    """Those of this cohort who are set aside, and all of its people."""
    recipe, workspace = draft.recipe(), session.workspace()
    nights = trainable_recordings(workspace, recipe.changed(cohort={"without": ()}), [])
    everyone = sorted({night.person for night in nights})
    aside = set(map(workspace.store.cohort.current_name, recipe.cohort.without))
    return sorted(aside & set(everyone)), everyone


@st.fragment(key="set aside")
def show_set_aside(aside: list[str], everyone: list[str]) -> None:
    def choose(people: list[str]) -> None:
        _set_aside(people, everyone)
        st.rerun()

    # The title stays the same, as a new one would fold the list in mid-choice.
    with st.expander("Set people aside", key="aside list", on_change="rerun") as folded:
        if not folded.open:
            return
        st.caption(
            "Trying many choices flatters the score, because you keep whatever happens to suit these people. "
            "People set aside are hidden from histograms and scores, "
            "so one test on them at the end is honest."
        )
        widgets.bound(
            st.multiselect,
            "People",
            aside,
            choose,
            key="aside",
            options=everyone,
            max_selections=max(len(everyone) - 2, len(aside), 1),
            disabled=len(everyone) < 3,
            select_all=False,
        )
        if aside:
            _show_final_test(aside)
        else:
            drawn = np.random.default_rng().choice(everyone, max(1, len(everyone) // 5), replace=False)
            st.button(
                "Choose 20 % at random", on_click=choose, args=(drawn.tolist(),), disabled=len(everyone) < 3
            )


def _save(name: str) -> str:
    """It keeps who is set aside, as its features were chosen without them."""
    workspace, recipe = session.workspace(), draft.recipe().changed(name=name)
    if name in PRESETS:
        raise InputError(name, "a named recipe is called that", "Choose another name.")
    for_anyone = recipe.changed(cohort=CohortFilter(without=recipe.cohort.without))
    workspace.store.saved.add(SavedChoice(name=name, author=workspace.actor.name, recipe=for_anyone))
    draft.use(recipe)
    return f"Saved as {name}. It is now in the Recipe list."


def show_saving() -> None:
    with st.expander("Save this recipe"), st.form("save", border=False):
        name = st.text_input("Name", key="choice name", max_chars=100).strip()
        forms.submit("Save", lambda: _save(name))
