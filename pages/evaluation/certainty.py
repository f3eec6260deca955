"""Show how well a run is calibrated, the coverage of its likely ranges, and the gain from review."""

import pandas as pd
import streamlit as st

from engine.charts import agreement
from engine.cohort.sources import without_source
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


@st.cache_resource(max_entries=24, show_spinner="Simulating the review of each night")
def _cached_curves(run_id: str, revision: bytes, unreadable: list[str], _run: Run) -> pd.DataFrame:
    """Compute the review curves.

    Nights with `unreadable` files are reviewed without features until those are back.
    """
    return review_curves(session.workspace(), _run)


@st.cache_resource(max_entries=24, show_spinner="Computing each night's likely ranges")
def _cached_coverage(run_id: str, revision: object, _run: Run) -> pd.DataFrame:
    return range_coverage(session.workspace(), _run)


def _show_review_gain(run: Run) -> None:
    st.markdown("**How much does a review gain?** Both curves assume a reviewer who is always right.")
    workspace = session.workspace()
    revision = workspace.store.database.revision()
    recordings = workspace.store.cohort.recordings()
    tested = sorted(recordings.keys() & {prediction.recording for prediction in run.predictions})
    unreadable = without_source(workspace, [recordings[recording_id] for recording_id in tested])
    try:
        curves = _cached_curves(run.id, revision, unreadable, run)
    except InputError as error:
        show_error(error)
        return
    show_chart(agreement.review_gain_chart(curves))
    kappas = curves.set_index(["review", "reviewed"])["kappa"]
    text = (
        f"Reviewing 10 % of the epochs gives kappa {kappas[WITH_LEARNING, 0.1]:.3f} when the rest of the "
        f"night learns from the corrections. Otherwise, 10 % gives {kappas[WITHOUT_LEARNING, 0.1]:.3f} "
        f"and 20 % gives {kappas[WITHOUT_LEARNING, 0.2]:.3f}. "
        "A real reviewer will not always agree with the scorer, and so gains less."
    )
    if len(run.predictions) > MAX_NIGHTS:
        text += f" The curves are from a fixed random sample of {MAX_NIGHTS} nights."
    st.caption(text)
    download("Curves (CSV)", f"run-{run.id}-review.csv", lambda: csv_bytes(curves), type="tertiary")


def show_certainty(run: Run) -> None:
    left, right = st.columns(2, gap="large")
    with left:
        st.markdown(
            "**Can the probabilities be trusted?** On average they are "
            f"{100 * run.summary()['calibration_error']:.1f} points off."
        )
        show_chart(
            agreement.reliability_chart(metrics.reliability(*metrics.pool_scored_epochs(run.predictions)))
        )
        st.caption(
            "A model is well calibrated if, of the epochs that it is 80 % certain of, 80 % agree with the "
            "scorer. Its curve then follows the diagonal."
        )
    with right:
        _show_review_gain(run)


def show_coverage(run: Run) -> None:
    with st.expander("Do the report's likely ranges hold?", key="coverage", on_change="rerun") as expander:
        if not expander.open:
            return
        table = _cached_coverage(run.id, session.workspace().store.scorings.references_revision(), run)
        share = table["held"].sum() / table["nights"].sum()
        st.markdown(
            f"Over all measures, the scorer's value lay in the likely range **{100 * share:.0f} %** "
            "of the time. The ranges aim at 90 %."
        )
        rows = []
        for key, n_nights, n_in_range, width in table.itertuples(index=False):
            label, unit, _ = MEASURES[key]
            rows.append((label, f"{n_in_range} of {n_nights}", f"{width:.1f} {unit}"))
        columns = ["Measure", "Nights in range", "Typical width"]
        st.dataframe(pd.DataFrame(rows, columns=columns), hide_index=True)
