"""A run beside another, or beside the starter, person by person."""

import streamlit as st

from engine.charts import agreement
from engine.evaluation import statistics
from engine.evaluation.against_starter import compare_with_starter, suits_starter, tested_recordings
from engine.evaluation.runs import Run
from engine.jobs.kinds.analyses import CompareWithStarter
from engine.jobs.timing import describe_duration
from engine.staging.starter import STARTER
from engine.staging.starter.cached import seconds_needed
from engine.store.results import SavedRun
from engine.support.errors import InputError
from engine.support.files import csv_bytes
from engine.support.parallel import available_cores
from engine.support.words import counted, p_text
from pages.shared import jobs, saved_results, session, url_state, widgets
from pages.shared.downloads import download
from pages.shared.figures import show_chart
from pages.shared.runs import load_run
from pages.shared.text import show_error


def _with_starter(run: Run) -> statistics.RunComparison | None:
    """None while the starter has yet to see the run's nights."""
    workspace = session.workspace()
    if not (seconds := seconds_needed(workspace, tested_recordings(workspace, run))):
        return compare_with_starter(workspace, run)
    jobs.button(
        "Score these nights with the starter", CompareWithStarter(run_id=run.id), "The starter", opens="other"
    )
    st.caption(
        f"Takes {describe_duration(seconds / available_cores())}, once. It adds no scoring to the nights."
    )
    return None


def _show(compared: statistics.RunComparison, other: str) -> None:
    left, right = st.columns([3, 2], gap="large")
    with left:
        show_chart(agreement.paired_kappas(compared.people, other))
    with right:
        st.metric(f"Kappa of {other.lower()}, less this run's", f"{compared.difference:+z.3f}")
        better = (compared.people["difference"] > 0).sum()
        st.markdown(
            f"{compared.kappas[1]:.3f} against {compared.kappas[0]:.3f} on the epochs that both staged; "
            f"95 % interval {compared.interval[0]:+.3f} to {compared.interval[1]:+.3f}. "
            f"{other} is better for {better:,} of {counted(len(compared.people), 'person')} "
            f"(Wilcoxon p {p_text(compared.wilcoxon_p)})."
        )
        st.caption(
            f"Only this run is right in {compared.first_only:,} epochs and only {other.lower()} in "
            f"{compared.second_only:,} (McNemar p {p_text(compared.mcnemar_p)}, "
            "which overstates certainty as epochs are not independent)."
        )
        download("Comparison (CSV)", "comparison.csv", lambda: csv_bytes(compared.people))


def show_comparison(run: Run) -> None:
    others = {
        head.id: head
        for head in session.workspace().store.saved.of_kind(SavedRun)
        if head.id != run.id and head.synthetic == run.saved.synthetic
    }
    labels = {key: saved_results.describe(head) for key, head in others.items()}
    if suits_starter(run):
        labels[STARTER] = "The starter, which needs no training"
    if not (chosen := url_state.current("other", list(labels), "run")):
        st.info("Run another recipe, and the two can be compared here person by person.")
        return
    widgets.select("Compare with", "other", chosen, list(labels), format_func=labels.get)
    try:
        if chosen != STARTER:
            saved_results.warn_if_out_of_date(others[chosen])
            _show(statistics.compare_runs(run, load_run(others[chosen])), "The other run")
        elif compared := _with_starter(run):
            _show(compared, "The starter")
    except InputError as error:
        show_error(error)
