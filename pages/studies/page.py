"""Show the Studies page: questions that take many runs to answer."""

from itertools import combinations
from typing import Any

import pandas as pd
import streamlit as st

from engine.charts.studies import study_charts
from engine.cohort.channels import available_channels
from engine.cohort.inputs import filtered_recordings, trainable_recordings
from engine.domain.attributes import GROUPING_LABELS
from engine.domain.recipe import Recipe
from engine.domain.stages import STAGE_NAMES
from engine.evaluation.folds import MAX_PEOPLE_FOR_LOSO, TEN_FOLDS
from engine.evaluation.metrics import OVERALL_LABELS
from engine.evaluation.studies import STUDIES, make_request, open_answer
from engine.jobs.kinds.analyses import RunStudy
from engine.store.results import SavedStudy
from engine.support.errors import InputError
from engine.support.files import csv_bytes
from engine.support.words import p_text
from pages.shared import draft, jobs, layout, recipe_list, saved_results, session, url_state, widgets
from pages.shared.downloads import download
from pages.shared.estimates import expected_duration
from pages.shared.figures import show_chart
from pages.shared.text import md, show_error, show_minor_notes, show_prominent_notes

_DEFAULT_RECIPE = "default"
_MAX_ROWS = 1000
_MAX_NOTES = 4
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


def _pick_options(study_name: str) -> dict[str, Any]:
    """Show the controls for the options that this study has, and return their values."""
    if study_name == "groups":
        attribute = st.selectbox(
            "Group by", list(GROUPING_LABELS), format_func=GROUPING_LABELS.__getitem__, width=220
        )
        return {"by": attribute}
    if study_name == "stage-pairs":
        pairs = [f"{first} vs {second}" for first, second in combinations(STAGE_NAMES, 2)]
        return {"pair": st.selectbox("Stages", pairs, pairs.index("N1 vs REM"), width=220)}
    if study_name == "channels":
        channels, _ = available_channels(trainable_recordings(session.workspace(), draft.recipe(), []))
        names = [channel.name for channel in channels]
        montage = st.multiselect(
            "A montage of your own", names, placeholder="The study's default montages", width=380
        )
        if montage:
            return {"montages": [montage]}
    return {}


def _pick_recipe(study_name: str) -> Recipe | None:
    """Return the chosen recipe, or None for the study's default."""
    if not STUDIES[study_name].takes_recipe:
        return None
    options = recipe_list.options()
    labels = {_DEFAULT_RECIPE: "The study's default"} | {key: option.label for key, option in options.items()}
    key = st.selectbox("Recipe", list(labels), format_func=labels.__getitem__, width=260, key="study recipe")
    if key == _DEFAULT_RECIPE:
        return None
    return draft.with_draft_cohort(options[key].recipe)


def _show_settings(study_name: str) -> Recipe:
    """Show the study's settings and its button, and return the recipe that it would run."""
    workspace = session.workspace()
    study = STUDIES[study_name]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        recipe = _pick_recipe(study_name)
        options = _pick_options(study_name)
        shared: dict[str, Any] = {"cohort": (recipe or draft.recipe()).cohort.model_dump(mode="json")}
        resolved = make_request(workspace, study_name, recipe, options, shared).recipe
        people = {recording.person for recording in filtered_recordings(workspace, resolved.cohort)}
        is_slow = len(people) > MAX_PEOPLE_FOR_LOSO and resolved.protocol.name == "loso"
        help_text = "Cross-validation then leaves out a tenth of the people at a time, instead of one."
        if is_slow and st.checkbox("Use 10 folds, for speed", True, help=help_text):
            shared["protocol"] = TEN_FOLDS.model_dump(mode="json")
        request = RunStudy(name=study_name, recipe=recipe, options=options, shared=shared)
        duration = expected_duration(request)
        jobs.button("Run the study", request, study.question, opens="study")
    st.caption(f"{study.method} The study takes {duration}.")
    return resolved


def _format_table(table: pd.DataFrame) -> pd.DataFrame:
    table = table.head(_MAX_ROWS)
    formatted = table.round(3)
    for key in {"p", "anova_p"} & set(table):
        formatted[key] = table[key].astype(float).map(p_text)
    return formatted.rename(columns=lambda key: _HEADINGS.get(key, key.replace("_", " ").capitalize()))


def _show_answer(saved: SavedStudy) -> None:
    answer = open_answer(session.workspace(), saved)
    show_prominent_notes(saved.notes)
    st.info(md(answer.text), icon=":material/lightbulb:")
    charts = study_charts(answer.table, answer.points, answer.chart)
    for column, chart in zip(st.columns(len(charts)), charts, strict=True):
        with column:
            show_chart(chart)
    st.dataframe(_format_table(answer.table), hide_index=True)
    download("Table (CSV)", f"study-{saved.study}.csv", lambda: csv_bytes(answer.table))
    show_minor_notes(saved.notes[:_MAX_NOTES])


def _linked_study_name() -> str | None:
    """Return the name of the study whose saved result the URL names, if there is one."""
    for saved in session.workspace().store.saved.of_kind(SavedStudy):
        if saved.id == url_state.get("study"):
            return saved.study
    return None


def _show_study(study_name: str) -> None:
    recipe = None
    try:
        recipe = _show_settings(study_name)
    except InputError as error:
        show_error(error)
    if saved := saved_results.pick_saved("Result", SavedStudy, lambda saved: saved.study == study_name):
        if recipe:
            saved_results.warn_if_settings_differ(saved, recipe)
        _show_answer(saved)


layout.header("Studies", filtered=True, result=SavedStudy)
layout.stop_if_no_recordings()
question = url_state.current("question", list(STUDIES), "study", _linked_study_name())
left, right = st.columns([1, 3], gap="medium")
with left:
    widgets.select(
        "Your question",
        "question",
        question,
        list(STUDIES),
        widget=st.radio,
        format_func=lambda name: STUDIES[name].question,
        resets=["study"],
    )
with right:
    _show_study(question)
