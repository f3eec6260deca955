"""Studies: questions that many runs answer."""

from itertools import combinations
from typing import Any

import streamlit as st

from engine.charts.studies import study_charts
from engine.cohort.inputs import available_channels, filtered_recordings, scored_recordings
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
from pages.shared import draft, jobs, layout, saved_results, session, url_state, widgets
from pages.shared.downloads import download
from pages.shared.estimates import time_of
from pages.shared.figures import show_chart
from pages.shared.text import md, show_error

_DEFAULT = "default"
_HEADINGS = OVERALL_LABELS | {
    "kappa_low": "95 % from",
    "kappa_high": "95 % to",
    "gain_low": "Gain from",
    "gain_high": "Gain to",
    "behind_low": "Less the best, from",
    "behind_high": "Less the best, to",
    "auc": "Area under ROC",
    "cohen_d": "Cohen's d",
}
_HEADINGS |= {"anova_f": "ANOVA F", "anova_p": "ANOVA p", "t": "t", "p": "p"}


def _options(name: str) -> dict[str, Any]:
    if name == "groups":
        by = st.selectbox(
            "Group by", list(GROUPING_LABELS), format_func=GROUPING_LABELS.__getitem__, width=220
        )
        return {"by": by}
    if name == "stage-pairs":
        pairs = [f"{a} vs {b}" for a, b in combinations(STAGE_NAMES, 2)]
        return {"pair": st.selectbox("Stages", pairs, pairs.index("N1 vs REM"), width=220)}
    if name == "channels":
        channels = available_channels(scored_recordings(session.workspace(), draft.recipe(), []))[0]
        own = st.multiselect(
            "A montage of your own", [c.name for c in channels], placeholder="The paper's montages", width=380
        )
        return {"montages": [own]} if own else {}
    return {}


def _chosen_recipe(name: str) -> Recipe | None:
    """None for the study's own."""
    if not STUDIES[name].takes_recipe:
        return None
    offered = draft.on_offer()
    labels = {_DEFAULT: "The study's default"} | {key: label for key, (label, _) in offered.items()}
    key = st.selectbox("Recipe", list(labels), format_func=labels.__getitem__, width=260, key="study recipe")
    return None if key == _DEFAULT else draft.for_own_cohort(offered[key][1])


def _show_start(name: str) -> Recipe:
    """Returns the recipe that it would run."""
    study = STUDIES[name]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        mine, options = _chosen_recipe(name), _options(name)
        shared: dict[str, Any] = {"cohort": (mine or draft.recipe()).cohort.model_dump(mode="json")}
        request = make_request(session.workspace(), name, mine, options, shared)
        people = {night.person for night in filtered_recordings(session.workspace(), request.recipe.cohort)}
        is_large = len(people) > MAX_PEOPLE_FOR_LOSO and request.recipe.protocol.name == "loso"
        if is_large and st.checkbox("Use 10 folds, for speed", True):
            shared["protocol"] = TEN_FOLDS.model_dump(mode="json")
        run_study = RunStudy(name=name, recipe=mine, options=options, shared=shared)
        time = time_of(run_study)
        jobs.button("Run the study", run_study, study.question, opens="study")
    st.caption(f"{study.method} Takes {time}.")
    return request.recipe


def _show_answer(head: SavedStudy) -> None:
    answer = open_answer(session.workspace(), head)
    layout.show_mistakes(head.notes)
    st.info(md(answer.text), icon=":material/lightbulb:")
    charts = study_charts(answer.table, answer.points, answer.chart)
    for column, chart in zip(st.columns(len(charts)), charts, strict=True):
        with column:
            show_chart(chart)
    table = (
        answer.table.head(1000)
        .round(3)
        .rename(columns=lambda key: _HEADINGS.get(key, key.replace("_", " ").capitalize()))
    )
    for key in {"p", "anova_p"} & set(answer.table):
        table[_HEADINGS[key]] = answer.table[key].head(1000).astype(float).map(p_text)
    st.dataframe(table, hide_index=True)
    download("Table (CSV)", f"study-{head.study}.csv", lambda: csv_bytes(answer.table))
    layout.show_other_notes(head.notes[:4])


layout.header("Studies", filtered=True)
layout.stop_if_no_recordings()
linked = next(
    (
        head.study
        for head in session.workspace().store.saved.of_kind(SavedStudy)
        if head.id == url_state.get("study")
    ),
    None,
)
name = url_state.current("question", list(STUDIES), "study", linked)
questions, body = st.columns([1, 3], gap="medium")
with questions:
    widgets.select(
        "Your question",
        "question",
        name,
        list(STUDIES),
        widget=st.radio,
        format_func=lambda key: STUDIES[key].question,
        resets=["study"],
    )
with body:
    wanted = None
    try:
        wanted = _show_start(name)
    except InputError as error:
        show_error(error)
    if head := saved_results.pick_saved("Result", SavedStudy, lambda head: head.study == name):
        if wanted:
            saved_results.warn_if_settings_differ(head, wanted)
        _show_answer(head)
