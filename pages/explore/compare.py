"""Compare: one measure or feature against an attribute, or all of them."""

from contextlib import suppress

import streamlit as st

from engine.charts.cohort.comparisons import comparison_figure, screen_figure
from engine.domain.stages import STAGE_NAMES
from engine.exploration.comparisons import compare_all_measures, compare_measure
from engine.exploration.sample import CohortSample
from engine.exploration.stage_means import NotComputedError, channel_columns, signal_channels
from engine.exploration.variables import parse_feature
from engine.jobs.kinds.analyses import ExtractFamily
from engine.sleep.definitions import MEASURES
from engine.support.errors import InputError
from pages.explore import controls
from pages.shared import jobs, url_state, widgets
from pages.shared.figures import show_figure
from pages.shared.text import md

_FEATURE = "feature"
_SCOPES = {"one": "One measure", "all": "All measures"}


def _feature_key(
    sample: CohortSample, stage: str, channel: str | None, family: str | None, feature: str | None
) -> str:
    """The nearest to these choices that exists, as one changes under the others."""
    channels = {each.name: each for each in signal_channels(sample)}
    columns = channel_columns(channels.get(channel or "") or next(iter(channels.values())), ["all"])
    if not columns:
        raise InputError(channel, "it has no features", "Choose another channel.")
    best = max(columns, key=lambda column: (column.family.name == family, column.feature.name == feature))
    return f"{stage}:{best.key}"


def _pick_feature(sample: CohortSample, key: str) -> None:
    stage, channel, column = parse_feature(sample, key)
    now = {
        "stage": stage,
        "channel": channel.name,
        "family": column.family.name,
        "feature": column.feature.name,
    }
    columns = channel_columns(channel, ["all"])
    menus = {
        "family": ("Feature set", {each.family.name: each.family.label for each in columns}, 160),
        "feature": (
            "Feature",
            {c.feature.name: c.feature.label for c in columns if c.family is column.family},
            210,
        ),
        "stage": ("Stage", {name: name for name in STAGE_NAMES}, 85),
        "channel": (
            "Channel",
            {c.name: c.name for c in signal_channels(sample) if channel_columns(c, ["all"])},
            115,
        ),
    }
    for part, (label, names, width) in menus.items():
        widgets.bound(
            st.selectbox,
            label,
            now[part],
            lambda new, part=part: url_state.put(measure=_feature_key(sample, **now | {part: new})),  # type: ignore[misc]
            key=f"compared {part}",
            options=list(names),
            format_func=names.get,
            width=width,
        )


def _pick_variable(sample: CohortSample) -> str:
    key, labels = url_state.get("measure") or "", {name: label for name, (label, _, _) in MEASURES.items()}
    is_feature = False
    with suppress(InputError):
        signal_channels(sample)
        labels = {_FEATURE: "A feature in a stage…"} | labels
        is_feature = bool(parse_feature(sample, key))
    if not is_feature:
        key = url_state.current("measure", list(MEASURES), "measure", controls.DEFAULT_MEASURE)

    def choose(new: str) -> None:
        url_state.put(
            measure=_feature_key(sample, "N2", None, "band_power", "power_sigma1") if new == _FEATURE else new
        )

    options = {"options": list(labels), "format_func": labels.get, "width": 200}
    widgets.bound(st.selectbox, "Measure", _FEATURE if is_feature else key, choose, key="compared", **options)
    if is_feature:
        _pick_feature(sample, key)
    return key


def _show_screen(sample: CohortSample, by: str) -> None:
    screen = compare_all_measures(sample, by)
    st.info(f"{md(screen.sentence)} Click a bar to see its people.", icon=":material/lightbulb:")
    key = controls.click_key("screen")
    clicked = show_figure(screen_figure(screen), controls.subtitle(sample), on_select="rerun", key=key)
    if variable := clicked.get("variable"):
        url_state.put(measure=variable[0]["key"], scope=None)
        st.rerun()


def show_comparison(sample: CohortSample) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        is_screen = widgets.tabs("scope", _SCOPES) == "all"
        key = "" if is_screen else _pick_variable(sample)
        by = controls.attribute(sample, "Compare by")
    if is_screen:
        _show_screen(sample, by)
        return
    try:
        found = compare_measure(sample, key, by)
    except NotComputedError:
        _, channel, column = parse_feature(sample, key)
        st.info(f"{md(column.family.label)} has not been computed for {md(channel.name)}. That is done once.")
        request = ExtractFamily(family=column.family.name, channel=channel.name)
        jobs.button("Compute the features", request, "Computing features")
        return
    st.info(md(found.sentence), icon=":material/lightbulb:")
    show_figure(comparison_figure(found), controls.subtitle(sample))
