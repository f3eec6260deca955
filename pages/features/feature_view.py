"""One feature: its controls, its charts, and the epochs of a clicked bar."""

import streamlit as st

from engine.cohort.inputs import is_kept
from engine.cohort.table import NightFeatures, transform_of
from engine.domain.stages import TASKS
from engine.features.columns import Column
from engine.features.transforms import TRANSFORMS
from engine.screening import feature_tables
from pages.features import cached, history
from pages.features.cached import Gallery, Pool
from pages.features.charts import Setting, show_charts
from pages.features.controls import keep_or_drop, offered_columns
from pages.shared import draft, epoch_list, url_state, widgets


def _set_transform(column: Column, name: str) -> None:
    """The recipe records a transform only where it differs from what the column would get anyway."""
    transforms = dict(draft.recipe().feature_transforms)
    transforms.pop(column.key, None)
    if name != transform_of(column, transforms):
        transforms[column.key] = name
    history.name_next(f"{TRANSFORMS[name].label} of {column.label}")
    draft.change(feature_transforms=transforms)
    url_state.put(bar=None)
    st.rerun()  # the live score changes too


def _stretch(night: NightFeatures) -> tuple[int, int] | None:
    """The shaded epochs as a span within the night's, or None. The address counts epochs from 1."""
    first, _, last = (url_state.get("stretch") or "").partition("-")
    if not (first.isdecimal() and last.isdecimal()):
        return None
    low = max(int(first) - 1, night.span[0])
    high = min(int(last), night.span[1])
    return (low, high) if low < high else None


def _bar(classes: tuple[str, ...]) -> tuple[str, int] | None:
    """The clicked bar's stage and bin, which the address counts from 1."""
    stage, _, number = (url_state.get("bar") or "").partition("-")
    if stage in classes and number.isdecimal() and 1 <= int(number) <= feature_tables.BINS:
        return stage, int(number) - 1
    return None


@st.fragment(key="keeping")
def _show_keeping(pool: Pool, column: Column) -> None:
    widgets.bound(
        st.toggle,
        "Keep",
        is_kept(column, draft.recipe()),
        lambda keep: keep_or_drop(pool, ([column], keep, column.label)),
        key="keep feature",
    )


def _show_controls(setting: Setting, column: Column, offered: dict[str, Column]) -> None:
    pool, tells = setting.pool, setting.gallery.tells
    with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall", key="feature controls"):
        widgets.select(
            "Feature",
            "feature",
            column.key,
            [key for key, each in offered.items() if each.type_key == column.type_key],
            format_func=lambda key: f"{offered[key].label} · information {tells[key]:.0%}",
            resets=["bar"],
        )
        with st.container(width=80):
            _show_keeping(pool, column)
        widgets.bound(
            st.selectbox,
            "Transform",
            transform_of(column, setting.recipe.feature_transforms),
            lambda name: _set_transform(column, name),
            key="transform",
            options=list(TRANSFORMS),
            format_func=lambda name: TRANSFORMS[name].label,
            width=160,
        )
        nights = cached.night_names(pool, setting.person)
        resets = ["stretch", "bar", "epoch", "scoring", "against"]
        widgets.select("Night", "night", setting.night, nights, resets=resets, width=180)
        if setting.stretch:
            st.button("Whole night", on_click=url_state.put, kwargs={"stretch": None, "bar": None})


@st.fragment(key="feature")
def show_feature(pool: Pool, gallery: Gallery, person: str | None) -> None:
    """The feature that the view names, or else the best, for one person or, with None, for everyone."""
    recipe, by_key = draft.recipe(), {column.key: column for column in offered_columns(pool)}
    offered = {key: by_key[key] for key in gallery.tells if key in by_key}
    column = offered[url_state.current("feature", list(offered), "feature")]
    night = url_state.current("night", cached.night_names(pool, person), "night")
    data, task = cached.one_feature(pool, recipe, person, column, night), TASKS[recipe.task]
    setting, bar = Setting(pool, gallery, recipe, person, night, _stretch(data.night)), _bar(task.classes)
    _show_controls(setting, column, offered)
    with st.container(horizontal=True, key="feature charts"):
        show_charts(setting, column, data, bar)
        if bar:
            epochs = feature_tables.epochs_in_bin(setting.counted_nights(data), task, *bar, data.limits)
            epoch_list.show_epochs(f"{bar[0]} epochs in this bar", epochs, closes="bar")
