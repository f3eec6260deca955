"""Show the Compare view: a run against another run or the starter, person by person."""

import streamlit as st

from engine.charts import agreement
from engine.evaluation import metrics, statistics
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


def _show_result(comparison: statistics.RunComparison, other_name: str) -> None:
    this_kappa, other_kappa = comparison.kappas
    low, high = comparison.interval
    interval = f"95 % CI of the difference {low:+.3f} to {high:+.3f}"
    if len(comparison.people) < metrics.MIN_PEOPLE_TO_BOOTSTRAP:
        interval = metrics.TOO_FEW_PEOPLE
    n_better = (comparison.people["difference"] > 0).sum()
    left, right = st.columns([3, 2], gap="large")
    with left:
        show_chart(agreement.paired_kappa_chart(comparison.people, other_name))
    with right:
        st.metric(f"Kappa of {other_name.lower()} minus this run's", f"{comparison.difference:+z.3f}")
        st.markdown(
            f"On the epochs that both staged, kappa is {other_kappa:.3f} against {this_kappa:.3f} "
            f"({interval}). "
            f"{other_name} is better for {n_better:,} of {counted(len(comparison.people), 'person')} "
            f"(Wilcoxon p {p_text(comparison.wilcoxon_p)})."
        )
        st.caption(
            f"In {comparison.first_only:,} epochs only this run agrees with the scorer, and in "
            f"{comparison.second_only:,} only {other_name.lower()} does "
            f"(McNemar p {p_text(comparison.mcnemar_p)}). That p is too small, as epochs are not independent."
        )
        download("Comparison (CSV)", "comparison.csv", lambda: csv_bytes(comparison.people))


def _show_against_starter(run: Run) -> None:
    """Show the comparison, or offer the job if the starter has not scored the run's nights yet."""
    workspace = session.workspace()
    seconds = seconds_needed(workspace, tested_recordings(workspace, run))
    if not seconds:
        _show_result(compare_with_starter(workspace, run), "The starter")
        return
    request = CompareWithStarter(run_id=run.id)
    jobs.button("Score these nights with the starter", request, "Scoring with the starter", opens="other")
    duration = describe_duration(seconds / available_cores())
    st.caption(f"It takes {duration}, and is needed only once. It adds no scoring to the nights.")


def show_comparison(run: Run) -> None:
    others = {}
    for saved in session.workspace().store.saved.of_kind(SavedRun):
        if saved.id != run.id and saved.synthetic == run.saved.synthetic:
            others[saved.id] = saved
    labels = {run_id: saved_results.describe(saved) for run_id, saved in others.items()}
    if suits_starter(run):
        labels[STARTER] = "The starter, a pretrained model"
    other_id = url_state.current("other", list(labels), "run")
    if not other_id:
        st.info("Run another recipe, and the two can be compared here person by person.")
        return
    widgets.select("Compare with", "other", other_id, list(labels), format_func=labels.get)
    try:
        if other_id == STARTER:
            _show_against_starter(run)
        else:
            saved_results.show_warnings(others[other_id])
            _show_result(statistics.compare_runs(run, load_run(others[other_id])), "The other run")
    except InputError as error:
        show_error(error)
