"""Show the live score in the sidebar: cross-validated agreement after every change, and its history."""

import html
from collections.abc import Iterator

import numpy as np
import streamlit as st

from engine.charts.style import top_to_bottom
from engine.cohort.duplicates import find_duplicates
from engine.domain.recipe import Classifier, Recipe
from engine.evaluation import metrics
from engine.features.columns import Column
from engine.screening.live_score import KappaChange, LiveScore, kappa_changes_if_dropped
from engine.screening.prefetch import Prefetcher
from engine.store.records import new_id
from engine.support.arrays import Array
from pages.features import cached, history
from pages.features.cached import FeaturePool
from pages.features.history import HistoryStep
from pages.features.keeping import KeepClick, keep_or_drop
from pages.shared import draft, session
from pages.shared.figures import stage_bars_html
from pages.shared.text import md

_MAX_TYPES_LISTED = 5
_MAX_TYPES_PREFETCHED = 20
_WHITE_TEXT_ABOVE = 0.6
_PREFETCHER = Prefetcher()


def omitted_steps(recipe: Recipe) -> list[str]:
    """Return the names of the recipe's steps that the live score leaves out."""
    is_used = {
        "selector": recipe.selector.name != "none" or recipe.selector.prune,
        "transform of all features": recipe.transform != "none" or recipe.scaling == "quantile",
        "classifier": recipe.classifier != Classifier(),
        "balancing": recipe.balance,
        "smoothing": recipe.hmm,
        "starter": recipe.with_starter,
    }
    return [name for name in is_used if is_used[name]]


def _change_html(change: KappaChange) -> str:
    css_class = "noise"
    if change.is_clear:
        css_class = "gain" if change.gain > 0 else "loss"
    return f'<span class="{css_class}"><b>{change.gain:+z.3f}</b>, {html.escape(change.verdict)}</span>'


def _f1_html(matrix: Array, previous_matrix: Array | None, classes: tuple[str, ...]) -> str:
    """Return a bar for each stage's F1, with its change since the previous step."""
    f1 = np.nan_to_num(metrics.by_stage(matrix)["f1"])
    changes = None
    if previous_matrix is not None:
        changes = f1 - np.nan_to_num(metrics.by_stage(previous_matrix)["f1"])
    shares = {}
    texts = {}
    for stage in top_to_bottom(classes):
        index = classes.index(stage)
        shares[stage] = f1[index]
        texts[stage] = f"F1 {f1[index]:.2f}"
        if changes is not None:
            texts[stage] += f" ({changes[index]:+z.3f})"
    return stage_bars_html(shares, texts)


def _confusion_html(matrix: Array, classes: tuple[str, ...]) -> str:
    """Return the confusion matrix, with each of the scorer's stages as a row that adds up to 100 %."""
    headings = "".join(f"<th>{stage}</th>" for stage in classes)
    rows = [f"<tr><th></th>{headings}</tr>"]
    for scored, counts in zip(classes, matrix, strict=True):
        cells = []
        for predicted, count, share in zip(classes, counts, counts / max(counts.sum(), 1), strict=True):
            colour = "white" if share > _WHITE_TEXT_ABOVE else "inherit"
            style = f"background:rgb(31 111 178 / {share:.2f});color:{colour}"
            title = f"{count:,} {scored} epochs predicted as {predicted}"
            cells.append(f'<td title="{title}" style="{style}">{share:.0%}</td>')
        rows.append(f"<tr><th>{scored}</th>{''.join(cells)}</tr>")
    return f'<table class="matrix">{"".join(rows)}</table>'


def _method_text(live: LiveScore, pool: FeaturePool, recipe: Recipe, n_kept: int) -> str:
    people = str(len(live.people))
    if len(live.people) < len(pool.people):
        people += f" of {len(pool.people):,}"
    text = f"A linear model on {n_kept} features is tested by leaving out each of {people} people in turn."
    if omitted := omitted_steps(recipe):
        text += f" It leaves out the recipe's {', '.join(omitted)}."
    if not live.has_full_context:
        text += " To stay quick, it uses less context than the recipe."
    return text


def _show_scores(steps: list[HistoryStep], classes: tuple[str, ...], method: str) -> None:
    """Show the scores as one element, since redrawing each element costs as much as computing the score."""
    current = steps[-1]
    if current.by_person is None:
        st.warning("No feature is kept. Keep at least one, or press Undo.")
        return
    matrix = current.by_person.sum(axis=0)
    previous_matrix = None
    change_html = "Keep or drop a type to see its effect."
    if len(steps) > 1:
        previous = steps[-2]
        change = current.change_from(previous)
        change_html = "Not comparable with the last step."
        if change and previous.by_person is not None:
            change_html = _change_html(change)
            previous_matrix = previous.by_person.sum(axis=0)
    explanation = "Kappa is agreement with the scorer, corrected for chance: 0 is chance, and 1 is perfect."
    st.html(
        f'<div class="live"><span title="{explanation}">Live kappa on unseen people</span>'
        f'<strong>{metrics.kappa(matrix):.3f}</strong><p class="change">{change_html}</p>'
        f"{_f1_html(matrix, previous_matrix, classes)}{_confusion_html(matrix, classes)}"
        f"<p>{html.escape(method)}</p></div>"
    )


def _show_history(steps: list[HistoryStep]) -> None:
    for index, step in reversed(list(enumerate(steps))):
        kappa = "none"
        if step.by_person is not None:
            kappa = f"{metrics.kappa(step.by_person.sum(axis=0)):.3f}"
        if step.is_out_of_date:
            kappa += ", out of date"
        elif not step.is_comparable(steps[-1]):
            kappa += ", other people or task"
        label = f"**{kappa}** {md(step.description)}"
        st.button(label, key=f"step {index}", type="tertiary", on_click=history.go_back_to, args=(index,))


def _show_least_useful(pool: FeaturePool, live: LiveScore, columns: list[Column], kept: Array) -> None:
    with st.spinner("Trying each type"):
        changes = list(kappa_changes_if_dropped(live, columns, kept).items())
    if not changes:
        st.caption("Only one type is left.")
    with st.container(width=480, gap="xxsmall"):
        for type_key, change in changes[:_MAX_TYPES_LISTED]:
            members = [column for column in pool.inputs.columns if column.type_key == type_key]
            click = KeepClick(members, keep=False, label=members[0].type_label)
            interval = f"{change.low:+z.3f} to {change.high:+z.3f}"
            if change.people < metrics.MIN_PEOPLE_TO_BOOTSTRAP:
                interval = metrics.TOO_FEW_PEOPLE
            with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
                st.button("Drop", key=f"drop {type_key}", on_click=keep_or_drop, args=(pool, click))
                st.markdown(f"**{click.label}**: {change.gain:+z.3f} ({interval})")
        st.caption(
            "Each figure is the change in kappa if that type alone is dropped, with any 95 % CI in brackets. "
            f"These are the best of {len(changes)} tries, so a gain may well be due to chance."
        )


def _masks_after_a_click(columns: list[Column], kept: Array, type_keys: list[str]) -> Iterator[Array]:
    """Yield what would be kept after a click on each type's checkbox, so that its score can be prefetched."""
    column_types = np.array([column.type_key for column in columns])
    for type_key in type_keys[:_MAX_TYPES_PREFETCHED]:
        is_member = column_types == type_key
        mask = np.where(is_member, not kept[is_member].any(), kept)
        if mask.any():
            yield mask


@st.fragment(key="live score")
def show_live_score(pool: FeaturePool, type_keys: list[str]) -> None:
    """Score the draft's kept features, and record the step. `type_keys` are in the gallery's order."""
    recipe = draft.recipe()
    if len(find_duplicates(session.workspace()).groups(pool.people)) < 2:
        st.info(
            "The live score tests a model on people it has not seen, but this cohort has only one person. "
            "Import more people."
        )
        return
    live, columns = cached.live_score(pool, recipe)
    kept = cached.kept_mask(columns, recipe)
    _PREFETCHER.stop()
    by_person = live.by_person(kept) if kept.any() else None
    steps = history.record(recipe, live.people, by_person)
    _show_scores(steps, live.classes, _method_text(live, pool, recipe, int(kept.sum())))
    with st.container(horizontal=True, gap="xsmall"):
        previous = len(steps) - 2
        st.button(
            "Undo",
            icon=":material/undo:",
            key="repeatable undo",
            on_click=history.go_back_to,
            args=(previous,),
            disabled=previous < 0,
        )
        with st.popover("History", key="history popover", on_change="rerun") as popover:
            if popover.open:
                _show_history(steps)
        with st.popover("Least useful types", key="drops", on_change="rerun") as popover:
            if popover.open and kept.any():
                _show_least_useful(pool, live, columns, kept)
    session_id = st.session_state.setdefault("visitor", new_id())
    _PREFETCHER.start(session_id, live, _masks_after_a_click(columns, kept, type_keys))
