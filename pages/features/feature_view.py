"""Show one feature: its controls, its charts, and the epochs of a clicked bar."""

from collections.abc import Iterable
from functools import partial

import streamlit as st

from engine.cohort.channels import EXCLUDED, is_excluded
from engine.cohort.inputs import channel_names_of, is_kept
from engine.cohort.table import NightFeatures, transform_of
from engine.domain.stages import TASKS
from engine.features.columns import Column
from engine.features.transforms import TRANSFORMS
from engine.screening import feature_tables
from pages.features import cached, history
from pages.features.cached import FeaturePool, FeatureRanking
from pages.features.charts import ChartScope, show_charts
from pages.features.keeping import KeepClick, keep_or_drop, offered_columns
from pages.shared import draft, epoch_list, linked, session, url_state, widgets


def _set_transform(column: Column, name: str) -> None:
    """Set a column's transform. The recipe records it only if it differs from the column's default."""
    transforms = dict(draft.recipe().feature_transforms)
    transforms.pop(column.key, None)
    if name != transform_of(column, transforms):
        transforms[column.key] = name
    history.describe_next(f"{TRANSFORMS[name].label} of {column.label}")
    draft.change(feature_transforms=transforms)
    url_state.put(bar=None)
    st.rerun()  # The live score changes too.


def _selected_stretch(night_features: NightFeatures) -> tuple[int, int] | None:
    """Return the span of epochs that the URL names, counting from 1, clipped to the night's span."""
    first, _, last = (url_state.get("stretch") or "").partition("-")
    if not (first.isdecimal() and last.isdecimal()):
        return None
    start = max(int(first) - 1, night_features.span[0])
    stop = min(int(last), night_features.span[1])
    if start >= stop:
        return None
    return start, stop


def _selected_bar(classes: tuple[str, ...]) -> tuple[str, int] | None:
    """Return the stage and bin of the bar that the URL names. The URL counts bins from 1."""
    stage, _, number = (url_state.get("bar") or "").partition("-")
    if stage in classes and number.isdecimal() and 1 <= int(number) <= feature_tables.BINS:
        return stage, int(number) - 1
    return None


@st.fragment(key="keeping")
def _show_keep_switch(pool: FeaturePool, column: Column) -> None:
    widgets.bound(
        st.toggle,
        "Keep",
        is_kept(column, draft.recipe()),
        lambda keep: keep_or_drop(pool, KeepClick([column], keep, column.label)),
        key="keep feature",
    )


def _show_controls(scope: ChartScope, column: Column, offered: dict[str, Column]) -> None:
    information = scope.ranking.information
    with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall", key="feature controls"):
        widgets.select(
            "Feature",
            "feature",
            column.key,
            [key for key, other in offered.items() if other.type_key == column.type_key],
            format_func=lambda key: f"{offered[key].label} · information {100 * information[key]:.0f} %",
            resets=["bar"],
            help="A feature is one number measured on each epoch. Its information is the share of the "
            "uncertainty about the stage that it removes by itself.",
        )
        with st.container(width=80):
            _show_keep_switch(scope.pool, column)
        widgets.bound(
            st.selectbox,
            "Transform",
            transform_of(column, scope.recipe.feature_transforms),
            lambda name: _set_transform(column, name),
            key="transform",
            options=list(TRANSFORMS),
            format_func=lambda name: TRANSFORMS[name].label,
            width=160,
        )
        recording_ids = scope.pool.recording_ids(scope.person)
        resets = ["stretch", "bar", "epoch", "scoring", "against"]
        widgets.select("Night", "night", scope.recording_id, recording_ids, resets=resets, width=180)
        if scope.stretch:
            st.button("Whole night", on_click=url_state.put, kwargs={"stretch": None, "bar": None})


def _why_not_offered(offered: Iterable[Column], key: str) -> str:
    """Return why the feature with this key is not among the recipe's."""
    recordings = list(session.workspace().store.cohort.recordings().values())
    in_use = {column.channel for column in offered}
    channel = key.rpartition("/")[0]
    if channel in in_use or channel not in channel_names_of(recordings):
        return "which is not in this recipe's feature sets and channels."
    if is_excluded(channel, recordings):
        return f"whose channel is {EXCLUDED}."
    return "whose channel is switched off. Switch it on under Channels."


@st.fragment(key="feature")
def show_feature(pool: FeaturePool, ranking: FeatureRanking, person: str | None) -> None:
    """Show the feature that the URL names, or else the best, for one person or, with None, for everyone."""
    recipe = draft.recipe()
    task = TASKS[recipe.task]
    by_key = {column.key: column for column in offered_columns(pool)}
    best_first = {key: by_key[key] for key in ranking.information if key in by_key}
    explain = partial(_why_not_offered, by_key.values())
    column = best_first[url_state.current("feature", list(best_first), "feature", explain=explain)]
    recording_id = linked.night(pool.recording_ids(person))
    values = cached.feature_values(pool, recipe, person, column, recording_id)
    scope = ChartScope(pool, ranking, recipe, person, recording_id, _selected_stretch(values.plotted_night))
    bar = _selected_bar(task.classes)
    _show_controls(scope, column, best_first)
    with st.container(horizontal=True, key="feature charts"):
        show_charts(scope, column, values, bar)
        if bar:
            stage, bin_index = bar
            nights = scope.counted_nights(values)
            epochs = feature_tables.epochs_in_bin(nights, task, stage, bin_index, values.limits)
            epoch_list.show_epochs(f"{stage} epochs in this bar", epochs, closes="bar")
