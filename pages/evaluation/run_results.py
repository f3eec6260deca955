"""A saved run, view by view."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import streamlit as st

from engine.charts import agreement
from engine.charts.cohort.overviews import scorers_figure
from engine.charts.night import TimeAxis, two_hypnograms
from engine.domain.notices import SYNTHETIC_NOTE
from engine.evaluation import metrics, statistics
from engine.evaluation.runs import Run
from engine.exploration.scorer_agreement import compare_model_with_scorers, has_multiple_scorers
from engine.reports import result_tables
from engine.reports.methods_text import methods_paragraph
from engine.reports.sleep_report import automatic_against_scored
from engine.scoring import review
from engine.scoring.exports import with_screen_columns
from engine.sleep.definitions import MEASURES
from engine.store.results import SavedRun
from engine.support.files import csv_bytes
from engine.support.words import p_text
from pages.evaluation.certainty import show_certainty, show_coverage
from pages.evaluation.comparison import show_comparison
from pages.shared import draft, epoch_list, layout, session, url_state, widgets
from pages.shared.downloads import download
from pages.shared.figures import show_chart, show_figure
from pages.shared.runs import load_run
from pages.shared.text import md


def _cell(run: Run) -> tuple[str, str] | None:
    scored, _, predicted = (url_state.get("cell") or "").partition("-")
    return (scored, predicted) if {scored, predicted} <= set(run.classes) else None


def _confusion(run: Run) -> None:
    people, cell = ["", *run.by_person], _cell(run)
    left, right = st.columns([5, 4], gap="medium")
    with right:
        person = widgets.select(
            "Person",
            "tested",
            url_state.current("tested", people, "subject"),
            people,
            format_func=lambda name: name or "Everyone, pooled",
            label_visibility="collapsed",
        )
    matrix, key = run.by_person[person] if person else run.confusion, f"cells {run.id} {person} {cell}"

    def on_click() -> None:
        for clicked in st.session_state[key]["selection"].get("cell") or []:
            url_state.put(cell=f"{clicked['scored']}-{clicked['predicted']}")

    with left:
        chart = agreement.confusion(matrix, run.classes, marked=cell).properties(height=310)
        show_chart(chart, on_select=on_click, key=key)
    with right:
        if not cell:
            st.markdown(f"Kappa **{metrics.kappa(matrix):.3f}** on {matrix.sum():,} epochs.")
            st.caption(
                "Each row is one of the scorer's stages and adds up to 100 %. "
                "Click a cell to list its epochs and see their signals."
            )
            return
        epochs = pd.DataFrame(
            review.epochs_in_cell(run, *cell, person or None), columns=["recording", "epoch", "certainty"]
        )
        title = f"{cell[0]} epochs predicted as {cell[1]}"
        epoch_list.show_epochs(title, epochs.round(2), closes="cell", scoring="run", run=run.id)


def _by_stage(run: Run) -> None:
    st.dataframe(result_tables.stage_table(run.summary()), hide_index=True)
    st.dataframe(result_tables.overall_table(run.summary()), hide_index=True, width="content")
    left, right = st.columns(2, gap="large")
    with left:
        show_chart(
            agreement.roc_by_stage(
                metrics.roc_curves(*metrics.pool_scored_epochs(run.predictions), run.classes), run.classes
            )
        )
    with right:
        st.caption(
            "McNemar's test against the scorer: is a stage missed more often than it is added, "
            "or the reverse?"
        )
        tests = statistics.mcnemar_against_scorer(run.confusion, run.classes)
        st.dataframe(tests.assign(p=tests["p"].map(p_text)).rename(columns=str.capitalize), hide_index=True)


def _by_subject(run: Run) -> None:
    left, right = st.columns([2, 3], gap="large")
    with left:
        show_chart(agreement.kappa_by_subject(pd.DataFrame(run.summary()["per_subject"])))
    right.dataframe(result_tables.subject_table(run.summary()), hide_index=True)


def _hypnograms(run: Run) -> None:
    recordings = session.workspace().store.cohort.recordings()
    nights = {night.recording: night for night in run.predictions if night.recording in recordings}
    if not nights:
        st.info("The nights that this run tested have been deleted.")
        return
    chosen = url_state.current("night", list(nights), "night")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        night = nights[
            widgets.select("Night", "night", chosen, list(nights), width=320, resets=["epoch", "against"])
        ]
        if st.button("See the signal", icon=":material/bedtime:"):
            url_state.go("night", night=night.recording, scoring="run", run=run.id)
        st.markdown(
            "Kappa "
            f"**{metrics.kappa(metrics.confusion(night.scored, night.predicted, len(run.classes))):.3f}**"
        )
    predicted, scored = np.full((2, night.epochs.max() + 1), -1)
    predicted[night.epochs], scored[night.epochs] = night.predicted, night.scored
    axis = TimeAxis.of(recordings[night.recording], (int(night.epochs.min()), len(scored)))
    show_chart(two_hypnograms(predicted, scored, run.classes, axis, ("Predicted", "Scored")))


def _sleep_measures(run: Run) -> None:
    nights = automatic_against_scored(session.workspace(), run)
    measures = [key for key in MEASURES if (nights["measure"] == key).sum() > 1]
    if not measures:
        st.info("Sleep measures need whole nights with wake and sleep, and at least two of them.")
        return
    labels = {key: MEASURES[key][0] for key in measures}
    chosen = st.multiselect(
        "Bland-Altman plots of", measures, measures[:1] + measures[2:5], format_func=labels.__getitem__
    )
    for first in range(0, len(chosen), 4):
        for column, key in zip(st.columns(4), chosen[first : first + 4], strict=False):
            with column:
                show_chart(agreement.bland_altman(nights[nights["measure"] == key], *MEASURES[key][:2]))
    st.caption(
        "Each dot is a night. The solid line is the bias, and the dashed lines are the 95 % limits of "
        "agreement."
    )
    show_coverage(run)


def _methods(run: Run) -> None:
    from engine.reports.html_report import run_report

    workspace, name = session.workspace(), f"run-{run.id}"
    nights = workspace.store.cohort.recordings()
    if run.changes:
        name += "-out-of-date"
    with st.container(horizontal=True):
        download("Report (HTML)", f"{name}.html", lambda: run_report(workspace, run))
        download(
            "Predictions (CSV)",
            f"{name}.csv",
            lambda: csv_bytes(with_screen_columns(run.prediction_table(probabilities=True), nights)),
        )
        download(
            "By person (CSV)",
            f"{name}-subjects.csv",
            lambda: csv_bytes(result_tables.subject_table(run.summary())),
        )
        download("Recipe (JSON)", f"{name}-recipe.json", lambda: run.recipe.to_json().encode())
        st.button("Work on from this recipe", on_click=draft.switch_to, args=(run.recipe,))
    st.markdown(md(methods_paragraph(run.saved)))


def _scorers(run: Run) -> None:
    table = compare_model_with_scorers(session.workspace(), run)
    if table.empty:
        st.info("The nights with several scorers have changed since this run. Run it again.")
        return
    subtitle = f"{run.saved.name}. {SYNTHETIC_NOTE}" if run.saved.synthetic else run.saved.name
    with st.container(width=800):
        show_figure(scorers_figure(table), subtitle)
        st.caption("The model takes each scorer's place in turn, on the epochs that this run tested.")


def _rules(run: Run) -> None:
    st.caption("Learned from everyone, for reading. The first rule that fits decides.")
    st.markdown("\n".join(f"{at}. {md(rule)}" for at, rule in enumerate(run.saved.rules, 1)))


_VIEWS: dict[str, tuple[str, Callable[[Run], None]]] = {
    "confusion": ("Confusion matrix", _confusion),
    "stages": ("By stage", _by_stage),
    "subjects": ("By person", _by_subject),
    "hypnograms": ("Hypnograms", _hypnograms),
    "certainty": ("Certainty and review", show_certainty),
    "measures": ("Sleep measures", _sleep_measures),
    "scorers": ("Scorers", _scorers),
    "rules": ("Rules", _rules),
    "compare": ("Compare", show_comparison),
    "methods": ("Methods and downloads", _methods),
}


def show_run(head: SavedRun) -> None:
    run = load_run(head)
    summary = run.summary()
    if run.recipe.protocol.is_optimistic:
        st.warning("Optimistic: epochs were split at random, so each person lies on both sides.")
    layout.show_mistakes(head.notes)
    with st.container(horizontal=True, key="figures"):
        for key in ("kappa", "macro_f1", "accuracy"):
            low, high = summary["intervals"].get(key, (None, None))
            spread = None if low is None else f"95 %: {low:.2f} to {high:.2f}"
            value = "none" if summary[key] is None else f"{summary[key]:.3f}"
            st.metric(metrics.OVERALL_LABELS[key], value, spread, delta_color="off", delta_arrow="off")
        epochs = f"{summary['n_epochs']:,} epochs"
        st.metric("People", f"{summary['n_subjects']:,}", epochs, delta_color="off", delta_arrow="off")
        if head.n_features:
            st.metric("Features", f"{head.n_features:.0f}")
    applies = {"rules": bool(head.rules), "scorers": has_multiple_scorers(session.workspace(), run)}
    labels = {key: label for key, (label, _) in _VIEWS.items() if applies.get(key, True)}
    _VIEWS[widgets.tabs("result", labels)][1](run)
    layout.show_other_notes(head.notes)
