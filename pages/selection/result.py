"""A saved selection: what it chose, what that costs, and the ways on from it."""

import pandas as pd
import streamlit as st

from engine.charts.features import by_count, share_bars
from engine.cohort.drop_lists import drop_list
from engine.cohort.inputs import resolve_inputs
from engine.domain.recipe import Recipe, Selector
from engine.jobs.kinds.analyses import EvaluateRecipe
from engine.screening.live_score import KappaChange
from engine.store.results import SavedSelection
from engine.support.files import csv_bytes
from pages.shared import draft, jobs, layout, session, url_state
from pages.shared.downloads import download
from pages.shared.figures import show_chart


def _cost(head: SavedSelection) -> str | None:
    expected = head.expected
    if not expected or expected.kappa is None or expected.kappa_of_all is None:
        return None
    low, high = (float("nan") if end is None else end for end in expected.gain_interval)
    change = KappaChange(expected.kappa - expected.kappa_of_all, low, high, head.n_subjects)
    text = (
        f"On unseen people kappa is **{expected.kappa:.3f}** with a selection, and "
        f"**{expected.kappa_of_all:.3f}** with all that you kept: {change.gain:+z.3f}, {change.verdict}."
    )
    if head.recipe.classifier.name != "lda":
        text += " Both are by a linear model, and not by the recipe's classifier."
    return text


def _show_curve(head: SavedSelection, order: pd.DataFrame, count: int) -> None:
    if head.expected and order["kappa"].notna().any():
        show_chart(
            by_count(order["kappa"].tolist(), "Kappa on unseen people", count, head.expected.kappa_of_all)
        )
        st.caption(
            "Each fold ranks the features without the people that it tests. "
            f"The folds took {head.expected.mean_count:.0f} on average."
        )
    else:
        show_chart(by_count((1 - order["error"]).tolist(), "Accuracy", count, None))
        st.caption("The order was chosen on these same people, so this is optimistic.")


def _show_order(chosen: pd.DataFrame) -> None:
    columns = {
        "rank": st.column_config.NumberColumn("#", width=36),
        "feature": st.column_config.TextColumn("Feature, in the order chosen", width=400),
        "share_of_folds": st.column_config.ProgressColumn(
            "Folds that chose it", min_value=0, max_value=1, format="percent"
        ),
    }
    shown = chosen.assign(rank=chosen.index + 1)[list(columns)].round(2)
    st.dataframe(shown, hide_index=True, column_config=columns, height=370)


def _evaluate(recipe: Recipe) -> None:
    draft.switch_to(recipe)
    if session.may():
        jobs.submit(EvaluateRecipe(recipe=recipe), f"Evaluating {recipe.name}", opens="run")
    url_state.go("evaluation", result=None, cell=None)


def _back_to_step_one(head: SavedSelection, keys: set[str]) -> None:
    recipe = head.recipe.changed(selector=Selector())
    columns = resolve_inputs(session.workspace(), recipe, include_dropped=True).columns
    others = [column for column in columns if column.key not in keys]
    draft.switch_to(recipe)
    draft.change(keep=(), drop=drop_list(recipe, columns, others, keep=False))
    st.session_state["next_step"] = "Took back the selection"
    st.session_state["toast"] = "It was chosen on these same people, so its live score flatters it a little."
    url_state.go("features")


def _show_onward(head: SavedSelection, order: pd.DataFrame, count: int) -> None:
    with st.container(horizontal=True, gap="xsmall"):
        if st.button("Next: evaluate with this selection", type="primary", icon=":material/arrow_forward:"):
            _evaluate(head.recipe)
        if st.button("Evaluate all that I kept"):
            _evaluate(head.recipe.changed(selector=Selector(), name=f"{head.recipe.name}, unselected"))
        keys = set(order["key"][:count].dropna())
        if keys and st.button("Edit on the Features page", icon=":material/arrow_back:"):
            _back_to_step_one(head, keys)
        table = order.assign(chosen=order.index < count)
        download("Order (CSV)", "selection.csv", lambda: csv_bytes(table))


def show_selection(head: SavedSelection) -> None:
    order = pd.DataFrame(map(dict, head.steps)).astype(
        {"share_of_folds": float, "error": float, "kappa": float}
    )
    count = head.chosen or len(order)
    layout.show_mistakes(head.notes)
    with st.container(horizontal=True, key="figures"):
        is_whole = head.recipe.selector.whole or head.recipe.context.is_empty
        st.metric(
            "Features selected" if is_whole else "Context copies chosen", f"{count} of {head.n_columns:,}"
        )
        stability = "none" if head.stability is None else f"{head.stability:.0%}"
        st.metric("Overlap between folds", stability, help="How far two folds' choices overlap (Jaccard).")
    if cost := _cost(head):
        st.markdown(cost)
    _show_onward(head, order, count)
    curve, table = st.columns([5, 6], gap="medium")
    with curve:
        _show_curve(head, order, count)
    with table:
        _show_order(order[:count])
    for column, by in zip(st.columns(2, gap="large"), ("channel", "family"), strict=True):
        with column:
            show_chart(share_bars(order[:count], by))
    layout.show_other_notes(head.notes)
