"""Show the Score page, where users score nights with a model, and train or import one."""

import streamlit as st

from engine.staging.starter import STARTER
from engine.store.results import SavedModel
from pages.score import model_cards, new_model
from pages.score.scoring import show_scoring
from pages.shared import layout, saved_results, session, url_state, widgets


def _uses_starter() -> bool:
    """Return whether to score with the starter. A lab that has a model of its own is offered that first."""
    if not session.workspace().store.saved.of_kind(SavedModel):
        return True
    return widgets.bound(
        st.toggle,
        "Use the starter instead of a model of your own",
        url_state.get("model") == STARTER,
        lambda is_on: url_state.put(model=STARTER if is_on else None),
        key="starter",
    )


def _show_scoring_tab() -> None:
    if _uses_starter():
        st.markdown("**The starter** is a pretrained model, so it needs no scored nights of yours.")
        model_cards.show_starter_card()
        show_scoring(None)
    elif model := saved_results.pick_saved("Model", SavedModel):
        model_cards.show_card(model)
        show_scoring(model)


_TABS = {
    "score": widgets.Tab("Score nights", _show_scoring_tab),
    "train": widgets.Tab("Train a model", new_model.show_training),
    "import": widgets.Tab("Import a model", new_model.show_model_import),
}

# Only training is about a cohort. A scored night and a model each say whether they are synthetic.
layout.header("Score new nights", synthetic=None if url_state.get("task") == "train" else False)
widgets.pick_tab("task", _TABS).show()
