"""Prepare the data from which charts.js draws a feature's histograms and its course through a night."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import streamlit as st

from engine.charts.night import TimeAxis
from engine.charts.style import top_to_bottom
from engine.cohort.table import NightFeatures, transform_of
from engine.domain.recipe import Recipe
from engine.domain.stages import COLOURS, TASKS
from engine.features.columns import Column
from engine.features.transforms import TRANSFORMS
from engine.screening import feature_tables
from engine.store.records import new_id
from engine.support.words import counted, p_text
from pages.features import cached
from pages.features.cached import FeaturePool, FeatureRanking, FeatureValues
from pages.features.gallery import best_of_each_type
from pages.shared import url_state
from pages.shared.drawing import clock_ticks, encode_array, hypnogram_rows
from pages.shared.scripts import component

_COMPONENT_KEY = "charts"
_MISSING = 65535  # Values are sent as 16-bit integers, and the largest stands for NaN.
_MAX_PREFETCHED = 40
_component = component(
    "feature_charts",
    Path(__file__).with_suffix(".js"),
    html='<figure><p><b></b><span></span></p><div class="charts">'
    '<div><canvas id="histograms" role="img" aria-label="Histograms by stage"></canvas><small></small></div>'
    '<div class="night"><canvas id="course" role="img" aria-label="The feature through the night"></canvas>'
    "<small>Drag across the dots to choose part of the night. Outliers are drawn at the edge.</small></div>"
    "</div><small></small></figure>",
)


@dataclass(frozen=True)
class ChartScope:
    """Describe the epochs that the charts draw."""

    pool: FeaturePool
    ranking: FeatureRanking
    recipe: Recipe
    person: str | None
    recording_id: str
    stretch: tuple[int, int] | None
    """This is the span of epochs that the user has dragged across."""

    def values_of(self, column: Column) -> FeatureValues:
        return cached.feature_values(self.pool, self.recipe, self.person, column, self.recording_id)

    def counted_nights(self, values: FeatureValues) -> list[NightFeatures]:
        """Return the nights that the histograms count, or just the stretch if there is one."""
        if self.stretch:
            return [replace(values.plotted_night, span=self.stretch)]
        return values.histogram_nights


def _statistics_text(column: Column, ranking: FeatureRanking) -> str:
    row = ranking.table.loc[column.key]
    text = (
        f"Alone, it removes {100 * ranking.information[column.key]:.0f} % of the uncertainty about the stage "
        f"(its information). It is from the set {column.family.label} "
        f"({column.family.source})."
    )
    if row["anova_f"] >= 0:  # This is false if F is NaN.
        text += f" ANOVA across the stages gives F = {row['anova_f']:,.0f}, p {p_text(row['anova_p'])}."
    return text


def _axis_title(column: Column, recipe: Recipe) -> str:
    title = f"{column.feature.label}, in {column.feature.unit}"
    if not column.feature.unit:
        title = f"{column.feature.label} ({column.unit_label})"
    transform = transform_of(column, recipe.feature_transforms)
    if transform != "none":
        title = f"{TRANSFORMS[transform].label} of {title}"
    return title


def _feature_data(scope: ChartScope, column: Column, values: FeatureValues) -> dict[str, Any]:
    task = TASKS[scope.recipe.task]
    pooled, y = feature_tables.pooled_epochs(scope.counted_nights(values), task)
    counts = feature_tables.bin_counts(pooled[:, 0], y, len(task.classes), values.limits)
    row_order = [task.classes.index(stage) for stage in top_to_bottom(task.classes)]
    _, heights = feature_tables.time_course(values.plotted_night, values.limits)
    return {
        "key": column.key,
        "type": column.type_key,
        "label": column.label,
        "sentence": column.meaning,
        "statistics": _statistics_text(column, scope.ranking),
        "axis": _axis_title(column, scope.recipe),
        "limits": values.limits,
        "counts": counts[row_order].tolist(),
        "course": encode_array(np.nan_to_num(heights * (_MISSING - 1), nan=_MISSING).astype("<u2")),
    }


@st.cache_resource(max_entries=32, show_spinner=False)
def _cached_features(
    key: tuple[object, ...], _scope: ChartScope, _columns: list[Column]
) -> list[dict[str, Any]]:
    return [_feature_data(_scope, column, _scope.values_of(column)) for column in _columns]


def _prefetched_features(scope: ChartScope) -> list[dict[str, Any]]:
    """Return the data of each type's best feature, so that a click in the gallery needs no server."""
    columns = best_of_each_type(scope.pool, scope.ranking)[:_MAX_PREFETCHED]
    column_keys = " ".join(column.key for column in columns)
    transforms = str(scope.recipe.feature_transforms)
    key = (scope.pool.key, scope.person, scope.recording_id, scope.stretch, transforms, column_keys)
    return _cached_features(key, scope, columns)


def _hypnogram_data(values: FeatureValues, recipe: Recipe) -> dict[str, Any]:
    night_features = values.plotted_night
    axis = TimeAxis.of(night_features.recording, night_features.span)
    epochs, _ = feature_tables.time_course(night_features, values.limits)
    return {
        "first": epochs.start,
        "last": epochs.stop,
        "step": epochs.step,
        "rows": hypnogram_rows(TASKS[recipe.task], night_features.stages[epochs]),
        "ticks": clock_ticks(axis),
        "axis": axis.title,
    }


def _histogram_caption(scope: ChartScope, values: FeatureValues) -> str:
    n_people = len({night_features.person.id for night_features in values.histogram_nights})
    nights = counted(len(values.histogram_nights), "night")
    if scope.stretch:
        source = f"epochs {scope.stretch[0] + 1}-{scope.stretch[1]} of {scope.recording_id}"
    elif scope.person:
        source = f"{scope.person}, {nights}"
    elif n_people < len(scope.pool.people):
        source = f"a sample of {n_people} people, {nights}"
    else:
        source = f"everyone, {nights}"
    return f"Histograms of {source}. Click a bar for its epochs."


def _on_change(url_key: str) -> None:
    if message := st.session_state[_COMPONENT_KEY][url_key]:
        column_key, value = message
        url_state.put(**{"feature": column_key, "bar": None, url_key: value})


def show_charts(
    scope: ChartScope, column: Column, values: FeatureValues, bar: tuple[str, int] | None
) -> None:
    """Draw the charts. `bar` is the stage and bin of the histogram bar to highlight."""
    stages = top_to_bottom(TASKS[scope.recipe.task].classes)
    data = {
        "renderId": new_id(),
        "stages": stages,
        "colours": [COLOURS[stage] for stage in stages],
        "feature": _feature_data(scope, column, values),
        "prefetched": _prefetched_features(scope),
        "hypnogram": _hypnogram_data(values, scope.recipe),
        "stretch": scope.stretch,
        "bar": bar,
        "caption": _histogram_caption(scope, values),
    }
    _component(
        data=data,
        key=_COMPONENT_KEY,
        on_bar_change=lambda: _on_change("bar"),
        on_stretch_change=lambda: _on_change("stretch"),
    )
