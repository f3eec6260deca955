"""Show a saved run: its headline figures and its tabs."""

import numpy as np
import pandas as pd
import streamlit as st

from engine.charts import agreement
from engine.charts.cohort.scorers import model_and_scorers_figure
from engine.charts.night import TimeAxis, hypnogram_pair_chart
from engine.domain.notices import SYNTHETIC_NOTE
from engine.evaluation import metrics, statistics
from engine.evaluation.runs import Run
from engine.exploration.scorer_agreement import compare_model_with_scorers, has_multiple_scorers
from engine.reports import result_tables
from engine.reports.methods_text import methods_paragraph
from engine.reports.sleep_report import automatic_against_scored
from engine.scoring.exports import with_screen_columns
from engine.sleep.definitions import MEASURES
from engine.store.results import SavedRun
from engine.support.files import csv_bytes
from engine.support.words import p_text
from pages.evaluation.certainty import show_certainty, show_coverage
from pages.evaluation.comparison import show_comparison
from pages.evaluation.confusion import show_confusion
from pages.shared import draft, session, url_state, widgets
from pages.shared.downloads import download
from pages.shared.figures import show_chart, show_figure
from pages.shared.runs import load_run
from pages.shared.text import md, show_minor_notes, show_prominent_notes

_PLOTS_PER_ROW = 4


def _show_by_stage(run: Run) -> None:
    st.dataframe(result_tables.stage_table(run.summary()), hide_index=True)
    st.dataframe(result_tables.overall_table(run.summary()), hide_index=True, width="content")
    left, right = st.columns(2, gap="large")
    with left:
        curves = metrics.roc_curves(*metrics.pool_scored_epochs(run.predictions), run.classes)
        show_chart(agreement.roc_by_stage_chart(curves, run.classes))
    with right:
        st.caption("McNemar's test asks whether the model gives a stage more or less often than the scorer.")
        tests = statistics.mcnemar_against_scorer(run.confusion, run.classes)
        st.dataframe(tests.assign(p=tests["p"].map(p_text)).rename(columns=str.capitalize), hide_index=True)


def _show_by_person(run: Run) -> None:
    left, right = st.columns([2, 3], gap="large")
    with left:
        show_chart(agreement.kappa_by_person_chart(pd.DataFrame(run.summary()["per_subject"])))
    right.dataframe(result_tables.subject_table(run.summary()), hide_index=True)


def _show_hypnograms(run: Run) -> None:
    recordings = session.workspace().store.cohort.recordings()
    predictions = {each.recording: each for each in run.predictions if each.recording in recordings}
    if not predictions:
        st.info("The nights that this run tested have been deleted.")
        return
    recording_ids = list(predictions)
    recording_id = url_state.current(
        "night", recording_ids, "night", explain=lambda _: "which is not in this run."
    )
    prediction = predictions[recording_id]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        widgets.select("Night", "night", recording_id, recording_ids, width=320, resets=["epoch", "against"])
        if st.button("See the signals", icon=":material/bedtime:"):
            url_state.go("night", night=recording_id, scoring="run", run=run.id)
        matrix = metrics.confusion(prediction.scored, prediction.predicted, len(run.classes))
        st.markdown(f"Kappa **{metrics.kappa(matrix):.3f}**")
    predicted, scored = np.full((2, prediction.epochs.max() + 1), -1)
    predicted[prediction.epochs] = prediction.predicted
    scored[prediction.epochs] = prediction.scored
    axis = TimeAxis.of(recordings[recording_id], (int(prediction.epochs.min()), len(scored)))
    show_chart(hypnogram_pair_chart(predicted, scored, run.classes, axis, ("Predicted", "Scored")))


def _show_sleep_measures(run: Run) -> None:
    table = automatic_against_scored(session.workspace(), run)
    available = [key for key in MEASURES if (table["measure"] == key).sum() > 1]
    if not available:
        st.info("Comparing sleep measures needs at least two whole nights that have both wake and sleep.")
        return
    default = available[:1] + available[2:5]
    keys = st.multiselect(
        "Bland-Altman plots of", available, default, format_func=lambda key: MEASURES[key].label
    )
    for first in range(0, len(keys), _PLOTS_PER_ROW):
        row = keys[first : first + _PLOTS_PER_ROW]
        for column, key in zip(st.columns(_PLOTS_PER_ROW), row, strict=False):
            label, unit, _ = MEASURES[key]
            with column:
                show_chart(agreement.bland_altman_chart(table[table["measure"] == key], label, unit))
    st.caption(
        "Each dot is a night. The solid line is the bias, and the dashed lines are the 95 % limits of "
        "agreement."
    )
    show_coverage(run)


def _show_methods(run: Run) -> None:
    from engine.reports.html_report import run_report

    workspace = session.workspace()
    recordings = workspace.store.cohort.recordings()
    name = f"run-{run.id}"
    if run.changes:
        name += "-out-of-date"
    if run.saved.earlier_tests:
        name += "-repeated-test"
    if run.saved.earlier_uses:
        name += "-not-independent"

    def predictions_csv() -> bytes:
        return csv_bytes(with_screen_columns(run.prediction_table(probabilities=True), recordings))

    def people_csv() -> bytes:
        return csv_bytes(result_tables.subject_table(run.summary()))

    with st.container(horizontal=True):
        download("Report (HTML)", f"{name}.html", lambda: run_report(workspace, run))
        download("Predictions (CSV)", f"{name}.csv", predictions_csv)
        download("By person (CSV)", f"{name}-subjects.csv", people_csv)
        download("Recipe (JSON)", f"{name}-recipe.json", lambda: run.recipe.to_json().encode())
        st.button("Continue from this recipe", on_click=draft.switch_to, args=(run.recipe,))
    st.markdown(md(methods_paragraph(run.saved, n_in_figures=len(run.by_person))))


def _show_scorers(run: Run) -> None:
    table = compare_model_with_scorers(session.workspace(), run)
    if table.empty:
        st.info("The nights with several scorers have changed since this run. Run it again.")
        return
    subtitle = run.saved.name
    if run.saved.earlier_tests:
        subtitle += ", a repeated test"
    if run.saved.earlier_uses:
        subtitle += ", not an independent test"
    if run.saved.synthetic:
        subtitle += f". {SYNTHETIC_NOTE}"
    with st.container(width=800):
        show_figure(model_and_scorers_figure(table), subtitle)
        st.caption("The model takes each scorer's place in turn, on the epochs that this run tested.")


def _show_rules(run: Run) -> None:
    st.caption(
        "These rules were learned from everyone, to show how the classifier decides. "
        "The first rule that fits an epoch gives its stage."
    )
    st.markdown("\n".join(f"{number}. {md(rule)}" for number, rule in enumerate(run.saved.rules, 1)))


_TABS = {
    "confusion": widgets.Tab("Confusion matrix", show_confusion),
    "stages": widgets.Tab("By stage", _show_by_stage),
    "subjects": widgets.Tab("By person", _show_by_person),
    "hypnograms": widgets.Tab("Hypnograms", _show_hypnograms),
    "certainty": widgets.Tab("Certainty and review", show_certainty),
    "measures": widgets.Tab("Sleep measures", _show_sleep_measures),
    "scorers": widgets.Tab("Scorers", _show_scorers),
    "rules": widgets.Tab("Rules", _show_rules),
    "compare": widgets.Tab("Compare", show_comparison),
    "methods": widgets.Tab("Methods and downloads", _show_methods),
}


def _interval_text(run: Run, key: str) -> str | None:
    if len(run.by_person) < metrics.MIN_PEOPLE_TO_BOOTSTRAP:
        return metrics.TOO_FEW_PEOPLE if key == "kappa" else None
    low, high = run.summary()["intervals"][key]
    return None if low is None else f"95 % CI {low:.2f} to {high:.2f}"


def _show_headline(run: Run, saved: SavedRun) -> None:
    summary = run.summary()
    with st.container(horizontal=True, key="figures"):
        for key in ("kappa", "macro_f1", "accuracy"):
            value = "none" if summary[key] is None else f"{summary[key]:.3f}"
            interval = _interval_text(run, key)
            st.metric(metrics.OVERALL_LABELS[key], value, interval, delta_color="off", delta_arrow="off")
        epochs = f"{summary['n_epochs']:,} epochs"
        st.metric("People", f"{summary['n_subjects']:,}", epochs, delta_color="off", delta_arrow="off")
        if saved.n_features:
            st.metric("Features", f"{saved.n_features:.0f}")


def show_run(saved: SavedRun) -> None:
    run = load_run(saved)
    if run.recipe.protocol.is_optimistic:
        st.warning(
            "These figures are optimistic. Epochs were split at random, "
            "so the model was tested on the same people that it was trained on."
        )
    show_prominent_notes(saved.notes)
    _show_headline(run, saved)
    tabs = dict(_TABS)
    if not saved.rules:
        del tabs["rules"]
    if not has_multiple_scorers(session.workspace(), run):
        del tabs["scorers"]
    widgets.pick_tab("result", tabs).show(run)
    show_minor_notes(saved.notes)
