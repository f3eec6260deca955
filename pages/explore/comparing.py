"""Compare: one measure or feature against an attribute, or all of them."""

from contextlib import suppress

import streamlit as st

from engine.charts.cohort.comparisons import comparison_figure, screen_figure
from engine.domain.stages import STAGE_NAMES
from engine.exploration.comparing import compare_by, screen_by
from engine.exploration.group import Group
from engine.exploration.stage_means import NotComputedError, channels_of, columns_of
from engine.exploration.variables import parse_feature
from engine.sleep.definitions import MEASURES
from engine.support.errors import InputError
from pages.explore import choices
from pages.shared import jobs, view
from pages.shared.figures import show_figure
from pages.shared.text import md

_FEATURE = "feature"
_SCOPES = {"one": "One at a time", "all": "What differs most?"}


def _feature_key(
    group: Group, stage: str, channel: str | None, family: str | None, feature: str | None
) -> str:
    """The nearest to these choices that exists, as one changes under the others."""
    channels = {each.name: each for each in channels_of(group)}
    columns = columns_of(channels.get(channel or "") or next(iter(channels.values())), ["all"])
    if not columns:
        raise InputError(channel, "it has no features", "Choose another channel.")
    best = max(columns, key=lambda column: (column.family.name == family, column.feature.name == feature))
    return f"{stage}:{best.key}"


def _pick_feature(group: Group, key: str) -> None:
    stage, channel, column = parse_feature(group, key)
    now = {
        "stage": stage,
        "channel": channel.name,
        "family": column.family.name,
        "feature": column.feature.name,
    }
    columns = columns_of(channel, ["all"])
    menus = {
        "family": ("Feature set", {each.family.name: each.family.label for each in columns}, 160),
        "feature": (
            "Feature",
            {c.feature.name: c.feature.label for c in columns if c.family is column.family},
            210,
        ),
        "stage": ("Stage", {name: name for name in STAGE_NAMES}, 85),
        "channel": ("Channel", {c.name: c.name for c in channels_of(group) if columns_of(c, ["all"])}, 115),
    }
    for part, (label, names, width) in menus.items():
        view.bound(
            st.selectbox,
            label,
            now[part],
            lambda new, part=part: view.put(measure=_feature_key(group, **now | {part: new})),  # type: ignore[misc]
            key=f"compared {part}",
            options=list(names),
            format_func=names.get,
            width=width,
        )


def _pick_variable(group: Group) -> str:
    key, labels = view.get("measure") or "", {name: label for name, (label, _, _) in MEASURES.items()}
    is_feature = False
    with suppress(InputError):
        channels_of(group)
        labels = {_FEATURE: "A feature in a stage…"} | labels
        is_feature = bool(parse_feature(group, key))
    if not is_feature:
        key = view.current("measure", list(MEASURES), "measure", choices.DEFAULT_MEASURE)

    def choose(new: str) -> None:
        view.put(
            measure=_feature_key(group, "N2", None, "band_power", "power_sigma1") if new == _FEATURE else new
        )

    options = {"options": list(labels), "format_func": labels.get, "width": 200}
    view.bound(st.selectbox, "Measure", _FEATURE if is_feature else key, choose, key="compared", **options)
    if is_feature:
        _pick_feature(group, key)
    return key


def _show_screen(group: Group, by: str) -> None:
    screen = screen_by(group, by)
    st.info(f"{md(screen.sentence)} Click a bar to see its people.", icon=":material/lightbulb:")
    key = choices.click_key("screen")
    clicked = show_figure(screen_figure(screen), choices.subtitle(group), on_select="rerun", key=key)
    if variable := clicked.get("variable"):
        view.put(measure=variable[0]["key"], scope=None)
        st.rerun()


def show_comparison(group: Group) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        is_screen = view.tabs("scope", _SCOPES) == "all"
        key = "" if is_screen else _pick_variable(group)
        by = choices.attribute(group, "Against")
    if is_screen:
        _show_screen(group, by)
        return
    try:
        found = compare_by(group, key, by)
    except NotComputedError:
        _, channel, column = parse_feature(group, key)
        st.info(f"{md(column.family.label)} has not been computed for {md(channel.name)}. That is done once.")
        arguments = {"family": column.family.name, "channel": channel.name}
        jobs.button("Compute it", "extract-family", "Computing features", arguments)
        return
    st.info(md(found.sentence), icon=":material/lightbulb:")
    show_figure(comparison_figure(found), choices.subtitle(group))
