"""Show the Studies page: questions that take many runs to answer."""

from typing import Any

import pandas as pd
import streamlit as st

from engine.charts.studies import study_charts
from engine.cohort.inputs import filtered_recordings
from engine.evaluation.folds import MAX_PEOPLE_FOR_LOSO, TEN_FOLDS
from engine.evaluation.metrics import MIN_PEOPLE_TO_BOOTSTRAP, OVERALL_LABELS
from engine.evaluation.studies import STUDIES, make_request, open_answer
from engine.evaluation.studies.study import (
    StudyAnswer,
    StudyRequest,
    has_few_people,
    without_narrow_intervals,
)
from engine.exploration.coverage import SampleCoverage
from engine.jobs.kinds.analyses import RunStudy
from engine.store.results import SavedStudy
from engine.support.errors import InputError
from engine.support.files import csv_bytes
from engine.support.words import p_text
from pages.shared import draft, jobs, layout, saved_results, session, url_state, widgets
from pages.shared.downloads import download
from pages.shared.estimates import expected_duration
from pages.shared.figures import show_chart
from pages.shared.text import md, show_error, show_messages, show_prominent_notes
from pages.studies import settings

_MAX_ROWS = 1000
_HEADINGS = OVERALL_LABELS | {
    "kappa_low": "95 % CI from",
    "kappa_high": "95 % CI to",
    "gain_low": "Gain, CI from",
    "gain_high": "Gain, CI to",
    "behind_low": "Minus the best, CI from",
    "behind_high": "Minus the best, CI to",
    "auc": "Area under ROC",
    "cohen_d": "Cohen's d",
    "anova_f": "ANOVA F",
    "anova_p": "ANOVA p",
    "t": "t",
    "p": "p",
}


def _show_settings(study_name: str) -> StudyRequest:
    """Show the study's settings and its button, and return what it would run."""
    workspace = session.workspace()
    study = STUDIES[study_name]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        recipe = settings.pick_recipe(study_name)
        shared: dict[str, Any] = {"cohort": (recipe or draft.recipe()).cohort.model_dump(mode="json")}
        resolved = make_request(workspace, study_name, recipe, {}, shared).recipe
        options = settings.pick_options(study_name, resolved)
        people = {recording.person for recording in filtered_recordings(workspace, resolved.cohort)}
        is_slow = len(people) > MAX_PEOPLE_FOR_LOSO and resolved.protocol.name == "loso"
        if is_slow and settings.pick_ten_folds():
            shared["protocol"] = TEN_FOLDS.model_dump(mode="json")
        request = RunStudy(name=study_name, recipe=recipe, options=options, shared=shared)
        duration = expected_duration(request)
        jobs.button("Run the study", request, study.question, opens="study")
    st.caption(f"{study.method} The study takes {duration}.")
    return make_request(workspace, study_name, recipe, options, shared)


def _format_table(table: pd.DataFrame) -> pd.DataFrame:
    table = table.head(_MAX_ROWS)
    formatted = table.round(3)
    for key in {"p", "anova_p"} & set(table):
        formatted[key] = table[key].astype(float).map(p_text)
    return formatted.rename(columns=lambda key: _HEADINGS.get(key, key.replace("_", " ").capitalize()))


def _describe_sample(saved: SavedStudy) -> str:
    """Return the size of the sample that a study used, including what has been deleted since."""
    provenance = session.workspace().store.saved.nights_of(saved)
    people = {state.person for state in provenance.nights if state.recording in provenance.used}
    coverage = SampleCoverage(len(provenance.used) + saved.deleted_nights, len(people) + saved.deleted_people)
    return f"The study used {coverage.text}."


def _show_answer(saved: SavedStudy, answer: StudyAnswer) -> None:
    show_prominent_notes(saved.notes)
    st.info(md(answer.text), icon=":material/lightbulb:")
    if answer.table.empty:  # All of it described people who have been deleted.
        return
    table = without_narrow_intervals(answer.table)
    charts = study_charts(table, answer.points, answer.chart)
    for column, chart in zip(st.columns(len(charts)), charts, strict=True):
        with column:
            show_chart(chart)
    caption = _describe_sample(saved)
    if has_few_people(answer.table):
        caption += f" Fewer than {MIN_PEOPLE_TO_BOOTSTRAP} tested people are too few for a 95 % CI."
    st.caption(caption)
    st.dataframe(_format_table(table), hide_index=True)
    download("Table (CSV)", f"study-{saved.study}.csv", lambda: csv_bytes(answer.table))
    show_messages([note for note in saved.notes if not note.code.is_prominent], st.caption)


def _linked_study() -> SavedStudy | None:
    for saved in session.workspace().store.saved.of_kind(SavedStudy):
        if saved.id == url_state.get("study"):
            return saved
    return None


def _show_study(study_name: str) -> None:
    request = None
    try:
        request = _show_settings(study_name)
    except InputError as error:
        show_error(error)
    saved = saved_results.pick_saved("Result", SavedStudy, lambda saved: saved.study == study_name)
    if saved is None:
        return
    answer = open_answer(session.workspace(), saved)
    if request:
        options = settings.differing_options(answer.options, request.options, study_name)
        differing = saved_results.differing_settings(saved, request.recipe) + options
        saved_results.warn_of_differences(differing, lambda: settings.use_settings_of(saved))
    _show_answer(saved, answer)


layout.header("Studies", filtered=True, result=SavedStudy)
layout.stop_if_no_recordings()
linked = _linked_study()
settings.complete_link(linked)
question = url_state.current("question", list(STUDIES), "study", linked.study if linked else None)
left, right = st.columns([1, 3], gap="medium")
with left:
    widgets.select(
        "Your question",
        "question",
        question,
        list(STUDIES),
        widget=st.radio,
        format_func=lambda name: STUDIES[name].question,
        resets=["study", *settings.OPTION_KEYS],
    )
with right:
    _show_study(question)
