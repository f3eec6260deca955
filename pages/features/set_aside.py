"""Set people aside as a held-out test set, run the final test on them, and release them."""

import math

import numpy as np
import streamlit as st

from engine.cohort import set_aside
from engine.cohort.duplicates import find_duplicates
from engine.cohort.freshness import is_out_of_date
from engine.cohort.inputs import trainable_recordings
from engine.domain.recipe import CohortFilter, Protocol, Recipe
from engine.jobs.kinds.analyses import EvaluateRecipe
from engine.store.results import SavedRun
from engine.store.set_aside import FinalTest
from engine.support.errors import InputError
from engine.support.words import counted, listed, user_name
from pages.features.live_score import omitted_steps
from pages.shared import draft, forms, jobs, recipe_list, saved_results, session, widgets
from pages.shared.text import md

_MIN_TRAINING_PEOPLE = 2
_MAX_NAMES = 12
_MAX_TESTS_LISTED = 5


def _trainable_people(recipe: Recipe) -> set[str]:
    recordings = trainable_recordings(session.workspace(), recipe.changed(cohort={"without": ()}), [])
    return {recording.person for recording in recordings}


def _add(people: list[str]) -> str:
    workspace = session.workspace()
    duplicates = find_duplicates(workspace)
    with workspace.store.database.locked():
        recordings = trainable_recordings(workspace, draft.recipe(), [])
        remaining = {recording.person for recording in recordings} - duplicates.with_linked(people)
        if not people:
            raise InputError("People", "nobody is chosen", "Choose whom to set aside.")
        if len(duplicates.groups(remaining)) < _MIN_TRAINING_PEOPLE:
            raise InputError("People", "fewer than two would be left to train on", "Choose fewer.")
        set_aside.set_aside(workspace, people)
    return f"Set aside: {listed(sorted(duplicates.with_linked(people)), _MAX_NAMES)}."


def _add_at_random(candidates: list[str]) -> str:
    """Draw a fifth of the people, rounded up, unless a double click or a colleague has just chosen some."""
    workspace = session.workspace()
    with workspace.store.database.locked():
        if set_aside.people_set_aside(workspace).intersection(candidates):
            return ""
        drawn = np.random.default_rng().choice(candidates, math.ceil(len(candidates) / 5), replace=False)
        return _add(drawn.tolist())


def _show_choice(candidates: list[str], *, is_first: bool) -> None:
    is_disabled = len(candidates) <= _MIN_TRAINING_PEOPLE or not session.may()
    if is_first and st.button("Choose 20 % at random", disabled=is_disabled):
        forms.apply_change(lambda: _add_at_random(candidates))
    with st.form("set aside", border=False):
        # A field that wraps shrinks as it loses the focus, which moves the button away from under the click.
        people = st.multiselect("People", candidates, disabled=is_disabled, select_all=False, wrap=False)
        if st.form_submit_button(
            "Set these aside" if is_first else "Set these aside too", disabled=is_disabled
        ):
            forms.apply_change(lambda: _add(people))


def _show_who(people: list[str]) -> None:
    st.markdown(f"**Set aside:** {md(listed(people, _MAX_NAMES))}")
    workspace = session.workspace()
    stored = workspace.store.set_aside.people()
    if authors := sorted({user_name(stored[person]) for person in people if person in stored}):
        st.caption(f"Set aside by {md(listed(authors))}, for everyone who uses this workspace.")
    if unstored := sorted(set(people) - set_aside.people_set_aside(workspace)):
        st.caption(
            f"Only your recipe leaves out {md(listed(unstored, _MAX_NAMES))}, so others can still use them."
        )
        if st.button("Set them aside for everyone", disabled=not session.may()):
            set_aside.set_aside(workspace, unstored)
            draft.use(draft.recipe())
            st.rerun()


def _warn_of_earlier_uses(people: list[str]) -> None:
    if uses := set_aside.count_uses(session.workspace(), people):
        st.warning(
            f"People in this test set have already taken part in {counted(uses, 'earlier result')}, which "
            "may have guided your choices. A final test on them is marked as not independent."
        )


def _method_fingerprint(recipe: Recipe) -> str:
    return recipe.changed(cohort=CohortFilter(), protocol=Protocol()).fingerprint


def _describe_run(run: SavedRun) -> str:
    text = f"**{saved_results.describe_kappa(run)}**"
    if run.earlier_uses:
        text += f", :orange[not independent of {counted(run.earlier_uses, 'earlier result')}]"
    if is_out_of_date(session.workspace(), run):
        text += " (out of date)"
    if _method_fingerprint(run.recipe) != _method_fingerprint(draft.recipe()):
        text += ", with another recipe than this one"
    text += "."
    if omitted := omitted_steps(run.recipe):
        text += (
            f" It includes the recipe's {md(', '.join(omitted))}, so do not compare it with the live score."
        )
    return text


def _describe_test(test: FinalTest, people: list[str], *, is_first: bool) -> str:
    text = "Final test" if is_first else ":orange[Repeated test]"
    if not test.people.issuperset(people):
        text += f" on {len(test.people.intersection(people))} of them"
    text += f", {test.created[:10]}"
    if session.visitor().method != "local":
        text += f", by {md(user_name(test.author))}"
    for result in session.workspace().store.saved.all():
        if result.id == test.id and isinstance(result, SavedRun):
            return f"{text}: {_describe_run(result)}"
        if result.id == test.id:
            return f"{text}, in a {result.kind}."
    return f"{text}. Its result was deleted."


def _start_final_test(people: list[str]) -> None:
    workspace = session.workspace()
    label = recipe_list.options()[recipe_list.draft_key()].label
    final = set_aside.as_final_test(workspace, draft.recipe().changed(name=f"{label}, final test"), people)
    jobs.submit(EvaluateRecipe(recipe=final), "Testing on the people set aside", opens="run")


def _show_final_test(people: list[str]) -> None:
    tests = set_aside.tests_on(session.workspace(), people)
    label = "Run the final test"
    if tests:
        label = "Test them again"
        for test in [tests[0], *tests[1:][-_MAX_TESTS_LISTED:]]:
            st.markdown(_describe_test(test, people, is_first=test is tests[0]))
        st.caption(
            f"They have been tested {counted(len(tests), 'time')}. "
            "Another test would be biased, and is marked as a repeat wherever it is shown."
        )
    widgets.action_button(
        label,
        lambda: _start_final_test(people),
        type="secondary" if tests else "primary",
        disabled=not session.may(),
    )


def _release(people: list[str]) -> str:
    draft.release(people)
    return f"Released {counted(len(people), 'person')}. Analyses use them again."


def _show_release(people: list[str]) -> None:
    is_stored = not set_aside.people_set_aside(session.workspace()).isdisjoint(people)
    with st.popover("Release them", disabled=is_stored and not session.may()), st.container(width=320):
        st.write(
            "Everyone's histograms, scores, runs, studies and models will use these people again, "
            "so they can no longer give an unbiased test. Their tests so far stay counted."
        )
        if st.button(f"Yes, release {counted(len(people), 'person')}", type="primary"):
            forms.apply_change(lambda: _release(people))


@st.fragment(key="set aside")
def show_set_aside() -> None:
    # The label never changes, because a new label would close the expander.
    with st.expander("Set people aside", key="aside list", on_change="rerun") as expander:
        if not expander.open:
            return
        recipe = draft.recipe()
        workspace = session.workspace()
        everyone = _trainable_people(recipe)
        left_out = everyone.intersection(map(workspace.store.cohort.current_name, recipe.cohort.without))
        people = sorted(left_out | set_aside.people_set_aside(workspace, recipe.cohort))
        if people:
            _show_who(people)
            _warn_of_earlier_uses(people)
            _show_final_test(people)
            _show_release(people)
        else:
            st.caption(
                "Trying many choices makes the live score optimistic, because you keep whatever happens to "
                "suit these people. So first set some aside as a test set. No histogram, run, study or model "
                "of any user then uses them. One final test on them is unbiased if nothing used them before."
            )
            if uses := set_aside.count_uses(workspace, everyone):
                st.warning(
                    f"People of this cohort have already taken part in {counted(uses, 'earlier result')}. "
                    "For an independent test, set aside people whom no result has used, such as new imports."
                )
        _show_choice(sorted(everyone - left_out), is_first=not people)
