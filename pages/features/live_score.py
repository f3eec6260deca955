"""The sidebar of the Features page: agreement on unseen people after every change, and its history."""

import html
from collections.abc import Iterator

import numpy as np
import streamlit as st

from engine.charts.style import top_to_bottom
from engine.domain.recipe import Recipe
from engine.domain.stages import COLOURS
from engine.evaluation import metrics
from engine.features.columns import Column
from engine.screening.live_score import KappaChange, LiveScore, kappa_changes_if_dropped
from engine.screening.prefetch import Prefetcher
from engine.store.records import new_id
from engine.support.arrays import Array
from pages.features import cached, history
from pages.features.cached import Pool
from pages.features.controls import keep_or_drop
from pages.features.history import Step
from pages.shared import draft, layout
from pages.shared.text import md

_DROPS_SHOWN, _CLICKS_FORESEEN = 5, 20
_FORESIGHT = Prefetcher()


def _change_html(change: KappaChange | None, has_earlier: bool) -> str:
    if change is None:
        return "Not comparable with the last step" if has_earlier else "Keep or drop a type, and watch it"
    tone = "noise"
    if change.is_clear:
        tone = "gain" if change.gain > 0 else "loss"
    return f'<span class="{tone}"><b>{change.gain:+z.3f}</b>, {html.escape(change.verdict)}</span>'


def _stage_rows(matrix: Array, before: Array | None, classes: tuple[str, ...]) -> str:
    f1, rows = np.nan_to_num(metrics.by_stage(matrix)["f1"]), []
    for name in top_to_bottom(classes):
        at = classes.index(name)
        text = f"F1 {f1[at]:.2f}"
        if before is not None:
            text += f" ({f1[at] - np.nan_to_num(metrics.by_stage(before)['f1'][at]):+z.2f})"
        bar = f'<div style="width:{100 * f1[at]:.0f}%;background:{COLOURS[name]}"></div>'
        rows.append(f'<tr><td>{name}</td><td class="bar">{bar}</td><td>{text}</td></tr>')
    return f'<table class="figures">{"".join(rows)}</table>'


def _matrix_rows(matrix: Array, classes: tuple[str, ...]) -> str:
    """As percentages of the scorer's rows."""
    rows = ["<tr><th></th>" + "".join(f"<th>{name}</th>" for name in classes) + "</tr>"]
    for name, counts in zip(classes, matrix, strict=True):
        cells = [
            f'<td title="{count:,} {name} epochs called {called}" style="background:rgb(31 111 178 / '
            f'{share:.2f});color:{"white" if share > 0.6 else "inherit"}">{share:.0%}</td>'
            for called, count, share in zip(classes, counts, counts / max(counts.sum(), 1), strict=True)
        ]
        rows.append(f"<tr><th>{name}</th>{''.join(cells)}</tr>")
    return f'<table class="matrix">{"".join(rows)}</table>'


def _method(live: LiveScore, pool: Pool, recipe: Recipe, kept: int) -> str:
    people = str(len(live.people))
    if len(live.people) < len(pool.people):
        people += f" of {len(pool.people):,}"
    text = f"A linear model on {kept} features, leaving out each of {people} people in turn."
    if further := layout.beyond_the_live_score(recipe):
        text += f" It leaves out the recipe's {', '.join(further)}."
    if not live.has_full_context:
        text += " It has less context than the recipe, to stay quick."
    return text


def _show_scores(steps: list[Step], classes: tuple[str, ...], method: str) -> None:
    """As one element, since each of Streamlit's costs as much to redraw as the score does to compute."""
    now, earlier = steps[-1], steps[-2] if len(steps) > 1 else None
    if now.by_person is None:
        st.warning("No feature is kept. Keep at least one, or step back.")
        return
    matrix, before = now.by_person.sum(axis=0), None
    change = now.change_from(earlier) if earlier else None
    if change and earlier and earlier.by_person is not None:
        before = earlier.by_person.sum(axis=0)
    st.html(
        f'<div class="live">Live kappa on unseen people<strong>{metrics.kappa(matrix):.3f}</strong>'
        f'<p class="change">{_change_html(change, earlier is not None)}</p>'
        f"{_stage_rows(matrix, before, classes)}{_matrix_rows(matrix, classes)}"
        f"<p>{html.escape(method)}</p></div>"
    )


def _show_history(steps: list[Step]) -> None:
    for at, step in reversed(list(enumerate(steps))):
        kappa = "none" if step.by_person is None else f"{metrics.kappa(step.by_person.sum(axis=0)):.3f}"
        if step.is_out_of_date:
            kappa += ", out of date"
        elif not step.is_comparable(steps[-1]):
            kappa += ", other people or task"
        label = f"**{kappa}** {md(step.what)}"
        st.button(label, key=f"step {at}", type="tertiary", on_click=history.go_back_to, args=(at,))


def _show_drops(pool: Pool, live: LiveScore, columns: list[Column], kept: Array) -> None:
    with st.spinner("Trying each type"):
        changes = list(kappa_changes_if_dropped(live, columns, kept).items())
    if not changes:
        st.caption("Only one type is left.")
    with st.container(width=480, gap="xxsmall"):
        for key, change in changes[:_DROPS_SHOWN]:
            members = [column for column in pool.inputs.columns if column.type_key == key]
            label = members[0].type_label
            with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
                st.button(
                    "Drop", key=f"drop {key}", on_click=keep_or_drop, args=(pool, (members, False, label))
                )
                st.markdown(f"**{label}**: {change.gain:+z.3f} ({change.low:+z.3f} to {change.high:+z.3f})")
        st.caption(
            f"Kappa's change without that type alone, and its 95 % interval. As the best of {len(changes)} "
            "tries, a gain here may well be luck."
        )


def _next_clicks(columns: list[Column], kept: Array, types: list[str]) -> Iterator[Array]:
    """What would be kept after a click on each type's box."""
    type_of = np.array([column.type_key for column in columns])
    for key in types[:_CLICKS_FORESEEN]:
        if (after := np.where(type_of == key, not kept[type_of == key].any(), kept)).any():
            yield after


@st.fragment(key="live score")
def show_live_score(pool: Pool, types: list[str]) -> None:
    """`types` are in the gallery's order."""
    recipe = draft.recipe()
    if len(pool.people) < 2:
        st.info(
            "The live score tests on people it has not seen, and this cohort has a single subject. "
            "Import more people."
        )
        return
    live, columns = cached.live_score(pool, recipe)
    kept = cached.kept_mask(columns, recipe)
    _FORESIGHT.stop()
    steps = history.record(recipe, live.people, live.by_person(kept) if kept.any() else None)
    _show_scores(steps, live.classes, _method(live, pool, recipe, int(kept.sum())))
    with st.container(horizontal=True, gap="xsmall"):
        back = len(steps) - 2
        st.button(
            "Undo", icon=":material/undo:", on_click=history.go_back_to, args=(back,), disabled=back < 0
        )
        with st.popover("History", key="history popover", on_change="rerun") as popover:
            if popover.open:
                _show_history(steps)
        with st.popover("Least useful types", key="drops", on_change="rerun") as popover:
            if popover.open and kept.any():
                _show_drops(pool, live, columns, kept)
    _FORESIGHT.start(
        st.session_state.setdefault("visitor", new_id()), live, _next_clicks(columns, kept, types)
    )
