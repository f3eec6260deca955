"""The Explore page as one printable report, with the choices that the page has."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from engine.charts.cohort import comparisons, nights, overviews, spectra
from engine.cohort.filtering import filter_in_words
from engine.cohort.night_table import column_label
from engine.domain.notices import SYNTHETIC_NOTE, Code, Notice
from engine.domain.recipe import Recipe
from engine.domain.stages import STAGE_NAMES
from engine.exploration import summary
from engine.exploration.comparisons import compare_all_measures, compare_measure
from engine.exploration.epoch_map import epoch_map
from engine.exploration.outliers import find_outliers
from engine.exploration.raster import hypnogram_raster
from engine.exploration.sample import CohortSample
from engine.exploration.scorer_agreement import measure_agreement
from engine.exploration.spectra import spectra_by_group, spectra_by_stage, spectral_channels
from engine.recordings.montage import Channel
from engine.reports.html_report import figure_section, render
from engine.support.errors import InputError

Section = dict[str, Any]
_MOST_ODD = 20


@dataclass(frozen=True)
class CohortReportOptions:
    alignment: str
    sort_by: str | None
    variable: str
    by: str | None
    channel: str | None
    stage: str
    recipe: Recipe
    split: str | None = None
    """The attribute whose levels are the columns of Table 1."""


def _attribute(choices: CohortReportOptions) -> str:
    if choices.by is None:
        raise InputError("Compare", "these people have no attributes", "Import a subject table.")
    return choices.by


def _channel(sample: CohortSample, choices: CohortReportOptions) -> Channel:
    channels = spectral_channels(sample)
    return next((channel for channel in channels if channel.name == choices.channel), channels[0])


def _table_one(sample: CohortSample, choices: CohortReportOptions) -> Section:
    table, legend = summary.table_one(sample, choices.split)
    return {"table": table, "text": legend}


def _nights(sample: CohortSample, choices: CohortReportOptions) -> Section:
    rows = hypnogram_raster(sample, choices.alignment, choices.sort_by)
    return figure_section(nights.nights_figure(rows, choices.sort_by))


def _measures(sample: CohortSample, choices: CohortReportOptions) -> Section:
    table = summary.measure_summary(sample).astype(object).fillna("none")
    return {"table": table, "text": "Over people, each the mean of their nights."}


def _transitions(sample: CohortSample, choices: CohortReportOptions) -> Section:
    counts, shares = summary.mean_transitions(sample)
    return figure_section(overviews.transitions_figure(counts, STAGE_NAMES, shares))


def _comparison(sample: CohortSample, choices: CohortReportOptions) -> Section:
    found = compare_measure(sample, choices.variable, _attribute(choices))
    return figure_section(comparisons.comparison_figure(found), found.sentence)


def _screen(sample: CohortSample, choices: CohortReportOptions) -> Section:
    found = compare_all_measures(sample, _attribute(choices))
    return figure_section(comparisons.screen_figure(found), found.sentence)


def _spectra(sample: CohortSample, choices: CohortReportOptions) -> Section:
    channel = _channel(sample, choices)
    table = spectra_by_stage(sample, channel, sample.nights["has_signals"])
    return figure_section(spectra.stages_figure(table, channel.name, "everyone"))


def _spectra_by_group(sample: CohortSample, choices: CohortReportOptions) -> Section:
    channel, by = _channel(sample, choices), _attribute(choices)
    table = spectra_by_group(sample, channel, choices.stage, by)
    return figure_section(spectra.groups_figure(table, channel.name, choices.stage, column_label(by).lower()))


def _odd(sample: CohortSample, choices: CohortReportOptions) -> Section:
    table, notes = find_outliers(sample)
    if table.empty:
        return {"text": " ".join(["No night stands out.", *notes])}
    notes += (
        [Notice(Code.EXCLUDED, f"These are the first {_MOST_ODD} of {len(table)}.")]
        if len(table) > _MOST_ODD
        else []
    )
    listing = table.head(_MOST_ODD)[["recording", "reasons"]].set_axis(["Night", "Reasons"], axis=1)
    return {"table": listing, "text": " ".join(notes)}


def _map(sample: CohortSample, choices: CohortReportOptions) -> Section:
    found = epoch_map(sample, choices.recipe, within_nights=True)
    return figure_section(overviews.map_figure(found, "stage", found.points["stage"], "stage"), as_png=True)


def _pairs(sample: CohortSample, choices: CohortReportOptions) -> Section:
    found = measure_agreement(sample)
    return figure_section(overviews.pairs_figure(found), found.sentence)


def _scorers(sample: CohortSample, choices: CohortReportOptions) -> Section:
    return figure_section(overviews.scorers_figure(measure_agreement(sample).scorers))


_SECTIONS: dict[str, Callable[[CohortSample, CohortReportOptions], Section]] = {
    "Table 1": _table_one,
    "Hypnograms": _nights,
    "Sleep measures": _measures,
    "Transitions": _transitions,
    "Comparison": _comparison,
    "What differs most": _screen,
    "Spectra": _spectra,
    "Spectra by group": _spectra_by_group,
    "Outliers": _odd,
    "Map of epochs": _map,
    "Pairs of scorers": _pairs,
    "Each scorer": _scorers,
}


def cohort_report(sample: CohortSample, choices: CohortReportOptions) -> bytes:
    """What cannot be shown for these nights is named at the end, with the reason."""
    sections, absent = [], []
    for heading, make in _SECTIONS.items():
        try:
            sections.append({"heading": heading} | make(sample, choices))
        except InputError as error:
            absent.append(f"{heading}: {error.cause.rstrip('.')}.")
    if absent:
        sections.append({"heading": "Not shown", "text": " ".join(absent)})
    notes = [SYNTHETIC_NOTE, *sample.notes] if sample.synthetic else sample.notes
    return render(
        "The cohort", [sample.size_text, filter_in_words(sample.cohort) or "No filter"], notes, sections
    )
