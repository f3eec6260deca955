"""The history of a user's choices on the Features page, each with its live score."""

from dataclasses import dataclass

import streamlit as st

from engine.cohort.provenance import current_provenance
from engine.domain.provenance import Provenance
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
    provenance: Provenance

    @property
    def is_out_of_date(self) -> bool:
        return self.provenance.key != current_provenance(session.workspace(), self.recipe).key

    def is_comparable(self, other: "Step") -> bool:
        """Whether both are the same task on the same people and data."""
        is_same_data = self.provenance.nights_key == other.provenance.nights_key
        return is_same_data and (self.people, self.recipe.task) == (other.people, other.recipe.task)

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
    provenance = current_provenance(session.workspace(), recipe)
    if history and history[-1].recipe.fingerprint == recipe.fingerprint:
        history[-1] = Step(history[-1].what, recipe, people, by_person, provenance)
    else:
        history[:] = [*history[-_LONGEST:], Step(what, recipe, people, by_person, provenance)]
    return history


def go_back_to(at: int) -> None:
    history = st.session_state["history"]
    del history[at + 1 :]
    draft.use(history[at].recipe)
    st.rerun()  # the whole page, though only the sidebar was clicked
