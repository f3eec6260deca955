"""The history of a user's choices on the Features page, each with its live score."""

from dataclasses import dataclass

import streamlit as st

from engine.cohort.freshness import cohort_fingerprint
from engine.domain.recipe import Recipe
from engine.screening.live_score import KappaChange
from engine.support.arrays import Array
from pages.shared import draft, session

_LONGEST = 30


@dataclass(frozen=True)
class Step:
    what: str
    recipe: Recipe
    people: list[str]
    by_person: Array | None
    """(people, classes, classes); None if no feature was kept."""
    data: str
    """The fingerprint of its recipe's cohort when it was scored."""

    @property
    def is_out_of_date(self) -> bool:
        return self.data != cohort_fingerprint(session.workspace(), self.recipe.cohort)

    def is_comparable(self, other: "Step") -> bool:
        """Whether both are the same task on the same people and data."""
        return (self.data, self.people, self.recipe.task) == (other.data, other.people, other.recipe.task)

    def change_from(self, earlier: "Step") -> KappaChange | None:
        if self.by_person is None or earlier.by_person is None or not self.is_comparable(earlier):
            return None
        return KappaChange.between(earlier.by_person, self.by_person)


def name_next(what: str) -> None:
    st.session_state["next_step"] = what


def record(recipe: Recipe, people: list[str], by_person: Array | None) -> list[Step]:
    """Returns the history, with this step last."""
    history: list[Step] = st.session_state.setdefault("history", [])
    what = st.session_state.pop("next_step", f"Recipe {recipe.name}")
    data = cohort_fingerprint(session.workspace(), recipe.cohort)
    if history and history[-1].recipe.fingerprint == recipe.fingerprint:
        history[-1] = Step(history[-1].what, recipe, people, by_person, data)
    else:
        history[:] = [*history[-_LONGEST:], Step(what, recipe, people, by_person, data)]
    return history


def go_back_to(at: int) -> None:
    history = st.session_state["history"]
    del history[at + 1 :]
    draft.use(history[at].recipe)
    st.rerun()  # the whole page, though only the sidebar was clicked
