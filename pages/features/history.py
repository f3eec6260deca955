"""Show the history of a user's changes on the Features page, each with its live score."""

from dataclasses import dataclass

import streamlit as st

from engine.cohort.provenance import current_provenance
from engine.domain.provenance import Provenance
from engine.domain.recipe import Recipe
from engine.screening.live_score import KappaChange
from engine.support.arrays import Array
from pages.shared import draft, session

_MAX_EARLIER_STEPS = 30


@dataclass(frozen=True)
class HistoryStep:
    description: str
    recipe: Recipe
    people: list[str]
    by_person: Array | None
    """These are the confusion matrices, (people, classes, classes), or None if no feature was kept."""
    provenance: Provenance

    @property
    def is_out_of_date(self) -> bool:
        return self.provenance.key != current_provenance(session.workspace(), self.recipe).key

    def is_comparable(self, other: "HistoryStep") -> bool:
        """Return whether both steps scored the same task on the same people and data."""
        is_same_data = self.provenance.nights_key == other.provenance.nights_key
        return is_same_data and self.people == other.people and self.recipe.task == other.recipe.task

    def change_from(self, earlier: "HistoryStep") -> KappaChange | None:
        if self.by_person is None or earlier.by_person is None or not self.is_comparable(earlier):
            return None
        return KappaChange.between(earlier.by_person, self.by_person)


def describe_next(description: str) -> None:
    """Give the description under which `record` will list the next step."""
    st.session_state["next_step"] = description


def _without_left_out(recipe: Recipe) -> Recipe:
    """Return the recipe less the people that it leaves out. Setting them aside is no step to be undone."""
    return recipe.changed(cohort={"without": ()})


def record(recipe: Recipe, people: list[str], by_person: Array | None) -> list[HistoryStep]:
    """Add a step, or update the last one if the recipe is the same. Return the steps, oldest first."""
    steps: list[HistoryStep] = st.session_state.setdefault("history", [])
    description = st.session_state.pop("next_step", f"Recipe {recipe.name}")
    provenance = current_provenance(session.workspace(), recipe)
    if steps and _without_left_out(steps[-1].recipe).fingerprint == _without_left_out(recipe).fingerprint:
        steps[-1] = HistoryStep(steps[-1].description, recipe, people, by_person, provenance)
    else:
        step = HistoryStep(description, recipe, people, by_person, provenance)
        steps[:] = [*steps[-_MAX_EARLIER_STEPS:], step]
    return steps


def go_back_to(index: int) -> None:
    steps = st.session_state["history"]
    del steps[index + 1 :]
    draft.use(_without_left_out(steps[index].recipe))
    st.rerun()  # The whole page must be redrawn, though the click was in the sidebar's fragment.
