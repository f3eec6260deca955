"""Show the Map view: epochs placed by the first two principal components of their features."""

from dataclasses import replace

import pandas as pd
import streamlit as st

from engine.charts.cohort.epoch_map import map_figure
from engine.cohort.night_table import column_label
from engine.domain.recipe import Recipe
from engine.exploration.epoch_map import EpochMap, epoch_map, prediction_outcomes
from engine.exploration.sample import CohortSample
from engine.exploration.stage_means import NotComputedError
from engine.scoring.exports import with_screen_columns
from engine.store.results import SavedRun
from engine.support.errors import InputError
from pages.explore import controls
from pages.shared import draft, epoch_list, layout, saved_results, url_state, widgets
from pages.shared.figures import show_figure
from pages.shared.runs import load_run

_COLOUR_LABELS = {"stage": "Stage", "person": "Person", "errors": "A run's errors"}
_ATTRIBUTE_PREFIX = "attribute:"


@st.cache_resource(max_entries=8, show_spinner="Computing the map")
def _cached_map(
    revision: bytes, settings: str, within_nights: bool, _sample: CohortSample, _recipe: Recipe
) -> EpochMap:
    return epoch_map(_sample, _recipe, within_nights=within_nights)


def _colour_values(
    sample: CohortSample, points: pd.DataFrame, colour_by: str
) -> tuple[pd.Series, dict[str, str]]:
    """Return the value that colours each point, and the URL keys with which to open one of its epochs."""
    if colour_by.startswith(_ATTRIBUTE_PREFIX):
        return points["recording"].map(sample.nights[colour_by.removeprefix(_ATTRIBUTE_PREFIX)]), {}
    if colour_by != "errors":
        return points[colour_by], {}
    saved = saved_results.pick_saved("Run", SavedRun, lambda run: run.synthetic == sample.synthetic)
    if saved is None:
        raise InputError(
            "A run's errors", "there is no run on these nights yet", "Start one on the Evaluation page."
        )
    return prediction_outcomes(sample, load_run(saved), points), {"scoring": "run", "run": saved.id}


def show_map(sample: CohortSample) -> None:
    labels = dict(_COLOUR_LABELS)
    for name in sample.table.attributes:
        labels[_ATTRIBUTE_PREFIX + name] = column_label(name)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        colour_by = controls.pick("Colour by", "colour", list(labels), format_func=labels.get)
        within_nights = widgets.bound(
            st.toggle,
            "Normalise within each night",
            url_state.get("levels") != "kept",
            lambda is_on: url_state.put(levels=None if is_on else "kept"),
            key="map levels",
            help="When this is on, the stages separate best. "
            "When it is off, differences between people and amplifiers show too.",
        )
    recipe = draft.recipe()
    store = sample.workspace.store
    settings = recipe.fingerprint + sample.cohort.source
    try:
        result = _cached_map(store.scorings.references_revision(), settings, within_nights, sample, recipe)
    except NotComputedError:
        st.info("Some of the kept features have not been computed yet.")
        layout.link_to_page("features", "Compute them on the Features page")
        return
    values, url_keys = _colour_values(sample, result.points, colour_by)
    chart, listing = st.columns([3, 2], gap="large")
    with chart:
        figure = map_figure(result, colour_by, values, labels[colour_by])
        make_table = figure.table
        recordings = store.cohort.recordings()
        figure = replace(figure, table=lambda: with_screen_columns(make_table(), recordings))
        key = f"map {within_nights} {recipe.fingerprint}"
        region = show_figure(figure, controls.subtitle(sample), on_select="rerun", key=key).get("region")
    with listing:
        if not region:
            st.caption("Epochs with similar features lie together. Drag across a region to list its epochs.")
            return
        points = result.points
        if colour_by == "errors":
            points = points.assign(run=values)
        is_inside = points["x"].between(*sorted(region["x"])) & points["y"].between(*sorted(region["y"]))
        epochs = points[is_inside].drop(columns=["person", "x", "y"])
        epoch_list.show_epochs("epochs in this region", epochs, **url_keys)
