"""Score: training and exchanging models, and scoring nights with one."""

import streamlit as st

from engine.staging.starter import STARTER
from engine.store.results import SavedModel
from pages.score import model_cards
from pages.score.scoring import show_scoring
from pages.shared import layout, saved_results, session, url_state, widgets


def _wants_the_starter() -> bool:
    """A lab that has a model of its own is offered that first."""
    if not session.workspace().store.saved.of_kind(SavedModel):
        return True
    return widgets.bound(
        st.toggle,
        "Use the starter instead of a model of your own",
        url_state.get("model") == STARTER,
        lambda is_on: url_state.put(model=STARTER if is_on else None),
        key="starter",
    )


layout.header("Score new nights")
match widgets.tabs("task", {"score": "Score nights", "train": "Train a model", "import": "Import a model"}):
    case "score":
        if _wants_the_starter():
            st.markdown("**The starter** scores a night with no training. Drop a recording below.")
            model_cards.show_starter_card()
            show_scoring(None)
        elif model := saved_results.pick_saved("Model", SavedModel):
            model_cards.show_card(model)
            show_scoring(model)
    case "train":
        layout.stop_if_no_recordings()
        st.caption(
            "A model is a recipe fitted on your whole cohort. "
            "Its card shows how that recipe did on people it had not seen."
        )
        model_cards.show_training()
    case _:
        model_cards.show_model_import()
