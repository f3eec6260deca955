"""The views that need signals: spectra, and the map of epochs."""

from dataclasses import replace

import pandas as pd
import streamlit as st

from engine.charts.cohort import spectra
from engine.charts.cohort.overviews import map_figure
from engine.cohort.night_table import column_label
from engine.domain.recipe import Recipe
from engine.exploration.epoch_map import EpochMap, epoch_map, prediction_outcomes
from engine.exploration.sample import CohortSample
from engine.exploration.spectra import (
    night_against_cohort,
    spectra_by_group,
    spectra_by_stage,
    spectral_channels,
)
from engine.exploration.stage_means import NotComputedError
from engine.scoring.exports import with_screen_columns
from engine.store.results import SavedRun
from engine.support.errors import InputError
from pages.explore import controls
from pages.shared import draft, epoch_list, layout, saved_results, url_state, widgets
from pages.shared.figures import show_figure
from pages.shared.runs import load_run

_WHOSE = {
    "everyone": "Everyone",
    "groups": "Groups",
    "person": "One person",
    "night": "One night",
    "against": "One night against the cohort",
}
_COLOURS = {"stage": "Stage", "person": "Person", "errors": "A run's errors"}
_ATTRIBUTE = "attribute:"


def show_spectra(sample: CohortSample) -> None:
    channels, frame = spectral_channels(sample), sample.nights
    with_signals = frame[frame["has_signals"]]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        whose, channel = widgets.tabs("spectra", _WHOSE), controls.channel(channels)
        if whose == "groups":
            stage, by = controls.stage(), controls.attribute(sample, "By")
        elif whose == "person":
            name = controls.pick("Person", "subject", with_signals["person"].unique().tolist())
        elif whose != "everyone":
            name = controls.pick("Night", "night", with_signals.index.tolist(), resets=["epoch", "against"])
            stage = controls.stage() if whose == "against" else ""
    if whose == "groups":
        table = spectra_by_group(sample, channel, stage, by)
        figure = spectra.groups_figure(table, channel.name, stage, column_label(by).lower())
    elif whose == "against":
        table = night_against_cohort(sample, channel, stage, name)
        figure = spectra.against_cohort_figure(table, channel.name, stage, name)
    elif whose == "everyone":
        figure = spectra.stages_figure(
            spectra_by_stage(sample, channel, frame["has_signals"]), channel.name, whose
        )
    else:
        nights = frame["person" if whose == "person" else "recording"] == name
        figure = spectra.stages_figure(spectra_by_stage(sample, channel, nights), channel.name, name)
    show_figure(figure, controls.subtitle(sample))


@st.cache_resource(max_entries=8, show_spinner="Placing the epochs")
def _map(
    revision: bytes, settings: str, within_nights: bool, _group: CohortSample, _recipe: Recipe
) -> EpochMap:
    return epoch_map(_group, _recipe, within_nights=within_nights)


def _colours(sample: CohortSample, found: EpochMap, by: str) -> tuple[pd.Series, dict[str, str]]:
    """Each point's colour, and what the Night page is to show with an epoch."""
    if by.startswith(_ATTRIBUTE):
        return found.points["recording"].map(sample.nights[by.removeprefix(_ATTRIBUTE)]), {}
    if by != "errors":
        return found.points[by], {}
    head = saved_results.pick_saved("Run", SavedRun, lambda head: head.synthetic == sample.synthetic)
    if head is None:
        raise InputError(
            "A run's errors", "there is no run on these nights yet", "Make one on the Evaluation page."
        )
    return prediction_outcomes(sample, load_run(head), found.points), {"scoring": "run", "run": head.id}


def show_map(sample: CohortSample) -> None:
    labels = _COLOURS | {_ATTRIBUTE + name: column_label(name) for name in sample.table.attributes}
    with st.container(horizontal=True, vertical_alignment="bottom"):
        by = controls.pick("Colour by", "colour", list(labels), format_func=labels.get)
        within_nights = widgets.bound(
            st.toggle,
            "Take out each night's own level",
            url_state.get("levels") != "kept",
            lambda is_on: url_state.put(levels=None if is_on else "kept"),
            key="map levels",
            help="On, stages stand apart best. Off, differences between people and amplifiers show too.",
        )
    recipe, revision = draft.recipe(), sample.workspace.store.scorings.references_revision()
    try:
        found = _map(revision, recipe.fingerprint + sample.cohort.source, within_nights, sample, recipe)
    except NotComputedError:
        st.info("Some of the kept features have not been computed yet.")
        layout.link_to_page("features", "Compute them on the Features page")
        return
    values, opens_with = _colours(sample, found, by)
    chart, listing = st.columns([3, 2], gap="large")
    with chart:
        figure = map_figure(found, by, values, labels[by])
        plain_table, nights = figure.table, sample.workspace.store.cohort.recordings()
        figure = replace(figure, table=lambda: with_screen_columns(plain_table(), nights))
        key = f"map {within_nights} {recipe.fingerprint}"
        region = show_figure(figure, controls.subtitle(sample), on_select="rerun", key=key).get("region")
    with listing:
        if not region:
            st.caption("Epochs with like features lie together. Drag across a region to list its epochs.")
            return
        points = found.points.assign(run=values) if by == "errors" else found.points
        inside = points["x"].between(*sorted(region["x"])) & points["y"].between(*sorted(region["y"]))
        epoch_list.show_epochs(
            "epochs in this region", points[inside].drop(columns=["person", "x", "y"]), **opens_with
        )
