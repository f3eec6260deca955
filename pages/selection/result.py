"""Show a saved selection: the features that it selected, its effect on kappa, and the next steps."""

import math

import pandas as pd
import streamlit as st

from engine.charts.features import feature_count_chart, feature_share_chart
from engine.cohort.drop_lists import drop_list
from engine.cohort.inputs import resolve_inputs
from engine.domain.recipe import Recipe, Selector
from engine.jobs.kinds.analyses import EvaluateRecipe
from engine.screening.live_score import KappaChange
from engine.store.results import SavedSelection
from engine.support.files import csv_bytes
from pages.shared import draft, jobs, session, url_state
from pages.shared.downloads import download
from pages.shared.figures import show_chart
from pages.shared.text import show_minor_notes, show_prominent_notes


def _show_headline(saved: SavedSelection, n_selected: int) -> None:
    with st.container(horizontal=True, key="figures"):
        label = "Feature variants selected"
        if saved.recipe.selector.whole or saved.recipe.context.is_empty:
            label = "Features selected"
        st.metric(label, f"{n_selected} of {saved.n_columns:,}")
        st.metric(
            "Stability",
            "none" if saved.stability is None else f"{saved.stability:.0%}",
            help="The selection is repeated in each fold, that is, with different people left out. "
            "This is the mean overlap between two folds' selections (the Jaccard index).",
        )


def _show_kappa_change(saved: SavedSelection) -> None:
    scores = saved.expected
    if not scores or scores.kappa is None or scores.kappa_of_all is None:
        return
    low, high = (math.nan if end is None else end for end in scores.gain_interval)
    change = KappaChange(scores.kappa - scores.kappa_of_all, low, high, saved.n_subjects)
    text = (
        f"On unseen people, kappa is **{scores.kappa:.3f}** with selection and "
        f"**{scores.kappa_of_all:.3f}** with all that you kept: {change.gain:+z.3f}, {change.verdict}."
    )
    if saved.recipe.classifier.name != "lda":
        text += " Both figures are from a linear model, and not from the recipe's classifier."
    st.markdown(text)


def _show_curve(saved: SavedSelection, ranking: pd.DataFrame, n_selected: int) -> None:
    scores = saved.expected
    if scores and ranking["kappa"].notna().any():
        kappas = ranking["kappa"].tolist()
        show_chart(feature_count_chart(kappas, "Kappa on unseen people", n_selected, scores.kappa_of_all))
        st.caption(
            "Each fold leaves some people out, ranks the features without them, and is then tested on them. "
            f"The folds selected {scores.mean_count:.0f} features on average."
        )
    else:
        show_chart(feature_count_chart((1 - ranking["error"]).tolist(), "Accuracy", n_selected, None))
        st.caption("The features were ranked on these same people, so this accuracy is optimistic.")


def _show_ranking(selected: pd.DataFrame) -> None:
    columns = {
        "rank": st.column_config.NumberColumn("#", width=36),
        "feature": st.column_config.TextColumn("Feature, in order of selection", width=400),
        "share_of_folds": st.column_config.ProgressColumn(
            "Folds that selected it", min_value=0, max_value=1, format="percent"
        ),
    }
    table = selected.assign(rank=selected.index + 1)[list(columns)].round(2)
    st.dataframe(table, hide_index=True, column_config=columns, height=370)


def _evaluate(recipe: Recipe) -> None:
    draft.switch_to(draft.keeping_aside(recipe))
    if session.may():
        jobs.submit(EvaluateRecipe(recipe=draft.recipe()), f"Evaluating {recipe.name}", opens="run")
    url_state.go("evaluation", result=None, cell=None)


def _open_on_features_page(saved: SavedSelection, selected_keys: set[str]) -> None:
    """Make a draft that keeps just the selected features, and open it in step one."""
    recipe = draft.keeping_aside(saved.recipe.changed(selector=Selector()))
    inputs = resolve_inputs(session.workspace(), recipe, include_dropped=True)
    unselected = [column for column in inputs.columns if column.key not in selected_keys]
    draft.switch_to(recipe)
    draft.change(keep=(), drop=drop_list(recipe, inputs, unselected, keep=False))
    st.session_state["next_step"] = "Kept the selected features"
    st.session_state["toast"] = (
        "These features were selected on the same people, so live kappa is optimistic."
    )
    url_state.go("features")


def _show_next_steps(saved: SavedSelection, ranking: pd.DataFrame, n_selected: int) -> None:
    with st.container(horizontal=True, gap="xsmall"):
        if st.button("Next: evaluate with this selection", type="primary", icon=":material/arrow_forward:"):
            _evaluate(saved.recipe)
        if st.button("Evaluate without selection"):
            _evaluate(saved.recipe.changed(selector=Selector(), name=f"{saved.recipe.name}, unselected"))
        selected_keys = set(ranking["key"][:n_selected].dropna())
        if selected_keys and st.button("Edit on the Features page", icon=":material/arrow_back:"):
            _open_on_features_page(saved, selected_keys)
        table = ranking.assign(chosen=ranking.index < n_selected)
        download("Ranking (CSV)", "selection.csv", lambda: csv_bytes(table))


def show_selection(saved: SavedSelection) -> None:
    ranking = pd.DataFrame(map(dict, saved.steps))
    ranking = ranking.astype({"share_of_folds": float, "error": float, "kappa": float})
    n_selected = saved.chosen or len(ranking)
    selected = ranking[:n_selected]
    show_prominent_notes(saved.notes)
    _show_headline(saved, n_selected)
    _show_kappa_change(saved)
    _show_next_steps(saved, ranking, n_selected)
    left, right = st.columns([5, 6], gap="medium")
    with left:
        _show_curve(saved, ranking, n_selected)
    with right:
        _show_ranking(selected)
    for column, grouping in zip(st.columns(2, gap="large"), ("channel", "family"), strict=True):
        with column:
            show_chart(feature_share_chart(selected, grouping))
    show_minor_notes(saved.notes)
