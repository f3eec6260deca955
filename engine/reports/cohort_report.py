"""Render the Explore page as one printable report, drawn with the options that the page has."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from engine.charts.cohort import comparisons, nights, spectra
from engine.charts.cohort.epoch_map import map_figure
from engine.charts.cohort.scorers import scorer_pairs_figure, scorers_figure
from engine.charts.cohort.transitions import cohort_transitions_figure
from engine.cohort.filtering import filter_in_words
from engine.cohort.night_table import column_label
from engine.domain.notices import SYNTHETIC_NOTE, Code, Notice
from engine.domain.recipe import Recipe
from engine.exploration import summary
from engine.exploration.comparisons import compare_all_measures, compare_measure
from engine.exploration.epoch_map import epoch_map
from engine.exploration.outliers import find_outliers
from engine.exploration.raster import hypnogram_raster
from engine.exploration.sample import CohortSample
from engine.exploration.scorer_agreement import measure_agreement
from engine.exploration.spectra import spectra_by_group, spectra_by_stage, spectral_channels
from engine.recordings.montage import Channel
from engine.reports.document import Section, figure_section, render
from engine.support.errors import InputError

_MAX_OUTLIERS = 20


@dataclass(frozen=True)
class CohortReportOptions:
    """Hold what the user has chosen in the views of the Explore page."""

    alignment: str
    sort_by: str | None
    variable: str
    by: str | None
    channel: str | None
    stage: str
    recipe: Recipe
    split: str | None = None
    """This is the attribute whose levels are the columns of Table 1."""


def _attribute(options: CohortReportOptions) -> str:
    if options.by is None:
        raise InputError("Compare", "these people have no attributes", "Import a subject table.")
    return options.by


def _channel(sample: CohortSample, options: CohortReportOptions) -> Channel:
    """Return the chosen channel, or the first that has spectra if these nights lack it."""
    channels = spectral_channels(sample)
    for channel in channels:
        if channel.name == options.channel:
            return channel
    return channels[0]


def _table_one(sample: CohortSample, options: CohortReportOptions) -> Section:
    table, legend = summary.table_one(sample, options.split)
    return Section(table=table, text=legend)


def _hypnograms(sample: CohortSample, options: CohortReportOptions) -> Section:
    raster = hypnogram_raster(sample, options.alignment, options.sort_by)
    return figure_section(nights.nights_figure(raster, options.sort_by))


def _measures(sample: CohortSample, options: CohortReportOptions) -> Section:
    table = summary.measure_summary(sample).astype(object).fillna("none")
    return Section(table=table, text="Each person counts once, with the mean of their nights.")


def _transitions(sample: CohortSample, options: CohortReportOptions) -> Section:
    return figure_section(cohort_transitions_figure(summary.mean_transitions(sample)))


def _comparison(sample: CohortSample, options: CohortReportOptions) -> Section:
    comparison = compare_measure(sample, options.variable, _attribute(options))
    return figure_section(comparisons.comparison_figure(comparison))


def _largest_differences(sample: CohortSample, options: CohortReportOptions) -> Section:
    screening = compare_all_measures(sample, _attribute(options))
    return figure_section(comparisons.effect_ranking_figure(screening))


def _spectra(sample: CohortSample, options: CohortReportOptions) -> Section:
    channel = _channel(sample, options)
    by_stage = spectra_by_stage(sample, channel)
    return figure_section(spectra.spectra_by_stage_figure(by_stage, channel.name, "everyone"))


def _spectra_by_group(sample: CohortSample, options: CohortReportOptions) -> Section:
    channel = _channel(sample, options)
    attribute = _attribute(options)
    by_group = spectra_by_group(sample, channel, options.stage, attribute)
    label = column_label(attribute).lower()
    return figure_section(spectra.spectra_by_group_figure(by_group, channel.name, options.stage, label))


def _outliers(sample: CohortSample, options: CohortReportOptions) -> Section:
    table, notes = find_outliers(sample)
    if table.empty:
        return Section(text=" ".join(["No night stands out.", *notes]))
    if len(table) > _MAX_OUTLIERS:
        notes.append(Notice(Code.EXCLUDED, f"These are the first {_MAX_OUTLIERS} of {len(table)} outliers."))
    listing = table.head(_MAX_OUTLIERS)[["recording", "reasons"]].set_axis(["Night", "Reasons"], axis=1)
    return Section(table=listing, text=" ".join(notes))


def _epoch_map(sample: CohortSample, options: CohortReportOptions) -> Section:
    projection = epoch_map(sample, options.recipe, within_nights=True)
    figure = map_figure(projection, "stage", projection.points["stage"], "stage")
    return figure_section(figure, as_png=True)


def _scorer_pairs(sample: CohortSample, options: CohortReportOptions) -> Section:
    return figure_section(scorer_pairs_figure(measure_agreement(sample)))


def _scorers(sample: CohortSample, options: CohortReportOptions) -> Section:
    return figure_section(scorers_figure(measure_agreement(sample)))


_SECTIONS: dict[str, Callable[[CohortSample, CohortReportOptions], Section]] = {
    "Table 1": _table_one,
    "Hypnograms": _hypnograms,
    "Sleep measures": _measures,
    "Transitions": _transitions,
    "Comparison": _comparison,
    "What differs most": _largest_differences,
    "Spectra": _spectra,
    "Spectra by group": _spectra_by_group,
    "Outliers": _outliers,
    "Map of epochs": _epoch_map,
    "Pairs of scorers": _scorer_pairs,
    "Each scorer": _scorers,
}
"""A section goes under this name unless it has a heading of its own, as a figure does."""


def cohort_report(sample: CohortSample, options: CohortReportOptions) -> bytes:
    """Return the report as HTML. Sections that these nights cannot fill are listed last, with the reason."""
    sections = []
    omissions = []
    for name, make_section in _SECTIONS.items():
        try:
            section = make_section(sample, options)
        except InputError as error:
            omissions.append(f"{name}: {error.cause.rstrip('.')}.")
        else:
            sections.append(replace(section, heading=section.heading or name))
    if omissions:
        sections.append(Section("Not shown", text=" ".join(omissions)))
    notes = list(sample.notes)
    if sample.synthetic:
        notes.insert(0, SYNTHETIC_NOTE)
    facts = [sample.size_text, filter_in_words(sample.cohort) or "No filter"]
    return render("The cohort", facts, notes, sections)
