"""Show the Spectra view: power spectra by stage, by group, or of one night beside the cohort."""

import streamlit as st

from engine.charts.cohort.spectra import (
    against_cohort_figure,
    spectra_by_group_figure,
    spectra_by_stage_figure,
)
from engine.charts.figure import Figure
from engine.cohort.night_table import column_label
from engine.exploration.sample import CohortSample
from engine.exploration.spectra import (
    night_against_cohort,
    spectra_by_group,
    spectra_by_stage,
    spectral_channels,
)
from engine.recordings.montage import Channel
from pages.explore import controls
from pages.shared import linked, widgets
from pages.shared.figures import show_figure


def _pick_night(sample: CohortSample) -> str:
    recording_ids = sample.nights.index[sample.nights["has_signals"]].tolist()
    return widgets.select(
        "Night", "night", linked.night(recording_ids), recording_ids, resets=["epoch", "against"], width=230
    )


def _everyone(sample: CohortSample, channel: Channel) -> Figure:
    spectra = spectra_by_stage(sample, channel)
    return spectra_by_stage_figure(spectra, channel.name, "everyone")


def _by_group(sample: CohortSample, channel: Channel) -> Figure:
    stage = controls.pick_stage()
    attribute = controls.pick_attribute(sample, "Group by")
    spectra = spectra_by_group(sample, channel, stage, attribute)
    return spectra_by_group_figure(spectra, channel.name, stage, column_label(attribute).lower())


def _one_person(sample: CohortSample, channel: Channel) -> Figure:
    people = sample.nights["person"]
    names = people[sample.nights["has_signals"]].unique().tolist()
    person = widgets.select("Person", "subject", linked.person("subject", names), names, width=230)
    return spectra_by_stage_figure(spectra_by_stage(sample, channel, people == person), channel.name, person)


def _one_night(sample: CohortSample, channel: Channel) -> Figure:
    recording_id = _pick_night(sample)
    spectra = spectra_by_stage(sample, channel, sample.nights["recording"] == recording_id)
    return spectra_by_stage_figure(spectra, channel.name, recording_id)


def _against_cohort(sample: CohortSample, channel: Channel) -> Figure:
    recording_id = _pick_night(sample)
    stage = controls.pick_stage()
    spectra = night_against_cohort(sample, channel, stage, recording_id)
    return against_cohort_figure(spectra, channel.name, stage, recording_id)


# Each tab shows its own controls, and returns its figure.
_TABS = {
    "everyone": widgets.Tab("Everyone", _everyone),
    "groups": widgets.Tab("Groups", _by_group),
    "person": widgets.Tab("One person", _one_person),
    "night": widgets.Tab("One night", _one_night),
    "against": widgets.Tab("One night against the cohort", _against_cohort),
}


def show_spectra(sample: CohortSample) -> None:
    channels = spectral_channels(sample)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        tab = widgets.pick_tab("spectra", _TABS)
        figure = tab.show(sample, controls.pick_channel(sample, channels))
    show_figure(figure, controls.subtitle(sample))
