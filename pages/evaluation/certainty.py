"""Whether a run's probabilities, and the ranges drawn from them, can be trusted; and what a review gains."""

import pandas as pd
import streamlit as st

from engine.charts import agreement
from engine.evaluation import metrics
from engine.evaluation.review_curve import MAX_NIGHTS, WITH_LEARNING, WITHOUT_LEARNING, review_curves
from engine.evaluation.runs import Run
from engine.reports.sleep_report import range_coverage
from engine.sleep.definitions import MEASURES
from engine.support.errors import InputError
from engine.support.files import csv_bytes
from pages.shared import session
from pages.shared.downloads import download
from pages.shared.figures import show_chart
from pages.shared.text import show_error


@st.cache_resource(max_entries=24, show_spinner="Reviewing each night as a scorer would")
def _curves(run_id: str, changes: tuple[str, ...], _run: Run) -> pd.DataFrame:
    return review_curves(session.workspace(), _run)


@st.cache_resource(max_entries=24, show_spinner="Drawing hypnograms from each night's probabilities")
def _coverage(run_id: str, changes: tuple[str, ...], _run: Run) -> pd.DataFrame:
    return range_coverage(session.workspace(), _run)


def _show_review(run: Run) -> None:
    st.markdown("**What will reviewing gain?** Both curves assume a reviewer who is always right.")
    try:
        curves = _curves(run.id, run.changes, run)
    except InputError as error:
        show_error(error)
        return
    show_chart(agreement.review_gain(curves))
    kappas = curves.set_index(["review", "reviewed"])["kappa"]
    text = (
        f"Reviewing 10 % gives kappa {kappas[WITH_LEARNING, 0.1]:.3f} when the rest of the night learns "
        f"from it. Without learning, 10 % gives {kappas[WITHOUT_LEARNING, 0.1]:.3f} and 20 % gives "
        f"{kappas[WITHOUT_LEARNING, 0.2]:.3f}. "
        "A real reviewer will not always agree with the scorer, and so gains less."
    )
    if len(run.predictions) > MAX_NIGHTS:
        text += f" This is on a fixed draw of {MAX_NIGHTS} nights."
    st.caption(text)
    download("Curves (CSV)", f"run-{run.id}-review.csv", lambda: csv_bytes(curves), type="tertiary")


def show_certainty(run: Run) -> None:
    left, right = st.columns(2, gap="large")
    with left:
        st.markdown(
            "**Can the probabilities be trusted?** On average they are off by "
            f"{run.summary()['calibration_error']:.1%}."
        )
        show_chart(agreement.reliability(metrics.reliability(*metrics.pool_scored_epochs(run.predictions))))
    with right:
        _show_review(run)


def show_coverage(run: Run) -> None:
    with st.expander("Do the report's likely ranges hold?", key="coverage", on_change="rerun") as folded:
        if not folded.open:
            return
        table = _coverage(run.id, run.changes, run)
        share = table["held"].sum() / table["nights"].sum()
        st.markdown(
            f"The scorer's value lay in the likely range **{100 * share:.0f} %** "
            "of the time, over all measures. The ranges aim at 90 %."
        )
        rows = [
            (MEASURES[key][0], f"{held} of {nights}", f"{width:.1f} {MEASURES[key][1]}")
            for key, nights, held, width in table.itertuples(index=False)
        ]
        st.dataframe(
            pd.DataFrame(rows, columns=["Measure", "Nights in range", "Usual width"]), hide_index=True
        )
