"""Show the confusion matrix of a run, and the epochs of a clicked cell."""

import pandas as pd
import streamlit as st

from engine.charts import agreement
from engine.evaluation import metrics
from engine.evaluation.runs import Run
from engine.scoring import review
from pages.shared import epoch_list, url_state, widgets
from pages.shared.figures import show_chart

_EVERYONE = ""


def _selected_cell(run: Run) -> tuple[str, str] | None:
    """Return the scored and the predicted stage that the URL names, as in N1-REM."""
    scored, _, predicted = (url_state.get("cell") or "").partition("-")
    if scored in run.classes and predicted in run.classes:
        return scored, predicted
    return None


def _show_cell_epochs(run: Run, cell: tuple[str, str], person: str | None) -> None:
    scored, predicted = cell
    rows = review.epochs_in_cell(run, scored, predicted, person)
    epochs = pd.DataFrame(rows, columns=["recording", "epoch", "certainty"]).round(2)
    title = f"{scored} epochs predicted as {predicted}"
    epoch_list.show_epochs(title, epochs, closes="cell", scoring="run", run=run.id)


def show_confusion(run: Run) -> None:
    people = [_EVERYONE, *run.by_person]
    cell = _selected_cell(run)
    left, right = st.columns([5, 4], gap="medium")
    with right:
        person = widgets.select(
            "Person",
            "tested",
            url_state.current("tested", people, "person", explain=lambda _: "who is not in this run."),
            people,
            format_func=lambda name: name or "Everyone, pooled",
            label_visibility="collapsed",
        )
    matrix = run.by_person[person] if person else run.confusion
    key = f"cells {run.id} {person} {cell}"

    def on_click() -> None:
        for clicked in st.session_state[key]["selection"].get("cell") or []:
            url_state.put(cell=f"{clicked['scored']}-{clicked['predicted']}")

    with left:
        chart = agreement.confusion_chart(matrix, run.classes, marked=cell).properties(height=310)
        show_chart(chart, on_select=on_click, key=key)
    with right:
        if cell:
            _show_cell_epochs(run, cell, person or None)
            return
        st.markdown(f"Kappa is **{metrics.kappa(matrix):.3f}** on {matrix.sum():,} epochs.")
        st.caption(
            "Each row is one of the scorer's stages, and shows how the model staged those epochs. "
            "Click a cell to list its epochs and see their signals."
        )
        st.caption(
            "Kappa is agreement corrected for chance: 0 is chance, and 1 is perfect. F1 combines a stage's "
            "sensitivity and precision, and macro-F1 is its mean over the stages."
        )
