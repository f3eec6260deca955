"""Show the Compare view: one measure or feature against an attribute, or all of them at once."""

from functools import partial

import streamlit as st

from engine.charts.cohort.comparisons import comparison_figure, effect_ranking_figure
from engine.domain.notices import Code, Notice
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

_ANY_FEATURE = "feature"
_SCOPES = {"one": "One measure", "all": "All measures"}


def _nearest_feature_key(
    sample: CohortSample, stage: str, channel: str | None, family: str | None, feature: str | None
) -> str:
    """Return the existing feature that best matches, since not every channel or family has every feature."""
    channels = signal_channels(sample)
    by_name = {each.name: each for each in channels}
    columns = channel_columns(by_name.get(channel or "", channels[0]), ["all"])
    if not columns:
        raise InputError(channel, "it has no features", "Choose another channel.")
    best = max(columns, key=lambda column: (column.family.name == family, column.feature.name == feature))
    return f"{stage}:{best.key}"


def _pick_feature(sample: CohortSample, key: str) -> None:
    """Show a select box for each part of a feature's key."""
    stage, channel, column = parse_feature(sample, key)
    parts = {
        "stage": stage,
        "channel": channel.name,
        "family": column.family.name,
        "feature": column.feature.name,
    }

    def change(part: str, value: str) -> None:
        url_state.put(measure=_nearest_feature_key(sample, **parts | {part: value}))

    columns = channel_columns(channel, ["all"])
    families = {each.family.name: each.family.label for each in columns}
    features = {each.feature.name: each.feature.label for each in columns if each.family is column.family}
    channels = {each.name: each.name for each in signal_channels(sample) if channel_columns(each, ["all"])}
    menus = {
        "family": ("Feature set", families, 160),
        "feature": ("Feature", features, 210),
        "stage": ("Stage", dict(zip(STAGE_NAMES, STAGE_NAMES, strict=True)), 85),
        "channel": ("Channel", channels, 115),
    }
    for part, (label, option_labels, width) in menus.items():
        widgets.bound(
            st.selectbox,
            label,
            parts[part],
            partial(change, part),
            key=f"compared {part}",
            options=list(option_labels),
            format_func=option_labels.get,
            width=width,
        )


def _pick_variable(sample: CohortSample) -> str:
    """Return the key of the chosen sleep measure, or of the chosen feature in a stage."""
    key = url_state.get("measure") or ""
    labels = {name: label for name, (label, _, _) in MEASURES.items()}
    is_feature = False
    problem = ""
    try:
        signal_channels(sample)  # Without signals this raises, and no features are offered.
        labels = {_ANY_FEATURE: "A feature in a stage…"} | labels
        parse_feature(sample, key)
        is_feature = True
    except InputError as error:
        problem = error.cause
    if not is_feature:
        key = url_state.current(
            "measure",
            list(MEASURES),
            "measure",
            controls.DEFAULT_MEASURE,
            explain=lambda _: f"but {problem}.",
        )

    def change(option: str) -> None:
        if option == _ANY_FEATURE:
            option = _nearest_feature_key(sample, "N2", None, "band_power", "power_sigma1")
        url_state.put(measure=option)

    widgets.bound(
        st.selectbox,
        "Measure",
        _ANY_FEATURE if is_feature else key,
        change,
        key="compared",
        options=list(labels),
        format_func=labels.get,
        width=200,
    )
    if is_feature:
        _pick_feature(sample, key)
    return key


def _show_finding(sentence: str, notes: list[Notice]) -> None:
    """Show a result together with any warning that it rests on few people."""
    caveats = [f"**{md(note)}**" for note in notes if note.code is Code.SMALL_SAMPLE]
    st.info(" ".join([md(sentence), *caveats]), icon=":material/lightbulb:")


def _show_all_measures(sample: CohortSample, attribute: str) -> None:
    result = compare_all_measures(sample, attribute)
    _show_finding(f"{result.sentence} Click a bar to see that measure.", result.notes)
    key = controls.click_key("screen")
    selection = show_figure(
        effect_ranking_figure(result), controls.subtitle(sample), on_select="rerun", key=key
    )
    if clicked := selection.get("variable"):
        url_state.put(measure=clicked[0]["key"], scope=None)
        st.rerun()


def _show_one_measure(sample: CohortSample, key: str, attribute: str) -> None:
    try:
        comparison = compare_measure(sample, key, attribute)
    except NotComputedError:
        _, channel, column = parse_feature(sample, key)
        st.info(
            f"The feature set {md(column.family.label)} has not been computed for {md(channel.name)}. "
            "That is needed only once."
        )
        request = ExtractFamily(family=column.family.name, channel=channel.name)
        jobs.button("Compute the features", request, "Computing features")
        return
    _show_finding(comparison.sentence, comparison.notes)
    show_figure(comparison_figure(comparison), controls.subtitle(sample))


def show_comparison(sample: CohortSample) -> None:
    key = None
    with st.container(horizontal=True, vertical_alignment="bottom"):
        if widgets.tabs("scope", _SCOPES) == "one":
            key = _pick_variable(sample)
        attribute = controls.pick_attribute(sample, "Compare by")
    if key is None:
        _show_all_measures(sample, attribute)
    else:
        _show_one_measure(sample, key, attribute)
