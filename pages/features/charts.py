"""What charts.js draws of a feature."""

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
from pages.features.cached import Gallery, OneFeature, Pool
from pages.features.gallery import leaders
from pages.shared import url_state
from pages.shared.drawing import clock_ticks, encode_array, hypnogram_rows
from pages.shared.scripts import component

_KEY = "charts"
_MISSING = 65535
_MOST_AHEAD = 40
_component = component(
    "feature_charts",
    Path(__file__).with_suffix(".js"),
    html='<figure><p><b></b><span></span></p><div class="charts">'
    '<div><canvas id="histograms" role="img" aria-label="Histograms by stage"></canvas><small></small></div>'
    '<div class="night"><canvas id="course" role="img" aria-label="The feature through the night"></canvas>'
    "<small>Drag across the dots to see a stretch of the night. Outliers are drawn at the edge.</small></div>"
    "</div><small></small></figure>",
)


@dataclass(frozen=True)
class Setting:
    """Whose epochs the charts draw."""

    pool: Pool
    gallery: Gallery
    recipe: Recipe
    person: str | None
    night: str
    stretch: tuple[int, int] | None

    def of(self, column: Column) -> OneFeature:
        return cached.one_feature(self.pool, self.recipe, self.person, column, self.night)

    def counted_nights(self, data: OneFeature) -> list[NightFeatures]:
        """What the histograms count: the shaded stretch if there is one."""
        return [replace(data.night, span=self.stretch)] if self.stretch else data.nights


def _more(column: Column, gallery: Gallery) -> str:
    ranked, family = gallery.columns.loc[column.key], column.family
    text = (
        f"It tells {100 * gallery.tells[column.key]:.0f} %: alone it removes that much of the uncertainty "
        f"about the stage. From the set {family.label} ({family.source})."
    )
    if (f := ranked["anova_f"]) >= 0:  # false where F is missing
        text += f" Analysis of variance across stages: F = {f:,.0f}, p {p_text(ranked['anova_p'])}."
    return text


def _feature(setting: Setting, column: Column, data: OneFeature) -> dict[str, Any]:
    task, transform = TASKS[setting.recipe.task], transform_of(column, setting.recipe.feature_transforms)
    values, y = feature_tables.pooled_epochs(setting.counted_nights(data), task)
    counts = feature_tables.bin_counts(values[:, 0], y, len(task.classes), data.limits)
    places = feature_tables.time_course(data.night, data.limits)[1]
    axis = f"{column.feature.label}, in {column.feature.unit}"
    if not column.feature.unit:
        axis = f"{column.feature.label} ({column.unit_label})"
    if transform != "none":
        axis = f"{TRANSFORMS[transform].label} of {axis}"
    return {
        "key": column.key,
        "type": column.type_key,
        "label": column.label,
        "sentence": column.meaning,
        "more": _more(column, setting.gallery),
        "axis": axis,
        "limits": data.limits,
        "counts": counts[list(map(task.classes.index, top_to_bottom(task.classes)))].tolist(),
        "course": encode_array(np.nan_to_num(places * (_MISSING - 1), nan=_MISSING).astype("<u2")),
    }


@st.cache_resource(max_entries=32, show_spinner=False)
def _ahead(key: tuple[object, ...], _setting: Setting, _columns: list[Column]) -> list[dict[str, Any]]:
    return [_feature(_setting, column, _setting.of(column)) for column in _columns]


def _night(data: OneFeature, recipe: Recipe) -> dict[str, Any]:
    night, task = data.night, TASKS[recipe.task]
    axis, epochs = TimeAxis.of(night.recording, night.span), feature_tables.time_course(night, data.limits)[0]
    return {
        "first": epochs.start,
        "last": epochs.stop,
        "step": epochs.step,
        "places": hypnogram_rows(task, night.stages[epochs]),
        "ticks": clock_ticks(axis),
        "axis": "Time of night" if axis.on_clock else "Time from the start (h:min)",
    }


def _whose(setting: Setting, data: OneFeature) -> str:
    who, people = setting.person or "everyone", len({night.person.id for night in data.nights})
    if not setting.person and people < len(setting.pool.people):
        who = f"a fixed draw of {people} people"
    whose = f"{who}, {counted(len(data.nights), 'night')}"
    if setting.stretch:
        whose = f"epochs {setting.stretch[0] + 1}-{setting.stretch[1]} of {setting.night}"
    return f"Histograms of {whose}. Click a bar for its epochs."


def _on_change(name: str) -> None:
    if sent := st.session_state[_KEY][name]:
        url_state.put(**{"feature": sent[0], "bar": None, name: sent[1]})


def show_charts(setting: Setting, column: Column, data: OneFeature, bar: tuple[str, int] | None) -> None:
    recipe, rows = setting.recipe, top_to_bottom(TASKS[setting.recipe.task].classes)
    columns = leaders(setting.pool, setting.gallery)[:_MOST_AHEAD]
    whose = (setting.pool.key, setting.person, setting.night, setting.stretch)
    key = (*whose, str(recipe.feature_transforms), " ".join(each.key for each in columns))
    drawn = {
        "drawn": new_id(),
        "rows": rows,
        "colours": [COLOURS[row] for row in rows],
        "feature": _feature(setting, column, data),
        "ahead": _ahead(key, setting, columns),
        "night": _night(data, recipe),
        "stretch": setting.stretch,
        "bar": bar,
        "whose": _whose(setting, data),
    }
    _component(
        data=drawn,
        key=_KEY,
        on_bar_change=lambda: _on_change("bar"),
        on_stretch_change=lambda: _on_change("stretch"),
    )
