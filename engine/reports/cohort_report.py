"""The Explore page as one printable report, with the choices that the page has."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from engine.charts.cohort import comparisons, nights, overviews, spectra
from engine.cohort.filtering import filter_in_words
from engine.cohort.night_table import label_of
from engine.domain.recipe import Recipe
from engine.domain.stages import STAGE_NAMES
from engine.evaluation.runs import SYNTHETIC_NOTE
from engine.exploration import summary
from engine.exploration.comparing import compare_by, screen_by
from engine.exploration.epoch_map import epoch_map
from engine.exploration.group import Group
from engine.exploration.night_rows import night_rows
from engine.exploration.outliers import odd_nights
from engine.exploration.scorer_agreement import agreement_of
from engine.exploration.spectra import spectra_by_group, spectra_by_stage, spectral_channels
from engine.recordings.montage import Channel
from engine.reports.html_report import figure_section, render
from engine.support.errors import InputError

Section = dict[str, Any]
_MOST_ODD = 20


@dataclass(frozen=True)
class Choices:
    alignment: str
    sort_by: str | None
    variable: str
    by: str | None
    channel: str | None
    stage: str
    recipe: Recipe
    split: str | None = None
    """The attribute whose levels are the columns of Table 1."""


def _attribute(choices: Choices) -> str:
    if choices.by is None:
        raise InputError("Compare", "these people have no attributes", "Import a subject table.")
    return choices.by


def _channel(group: Group, choices: Choices) -> Channel:
    channels = spectral_channels(group)
    return next((channel for channel in channels if channel.name == choices.channel), channels[0])


def _table_one(group: Group, choices: Choices) -> Section:
    table, legend = summary.table_one(group, choices.split)
    return {"table": table, "text": legend}


def _nights(group: Group, choices: Choices) -> Section:
    rows = night_rows(group, choices.alignment, choices.sort_by)
    return figure_section(nights.nights_figure(rows, choices.sort_by))


def _measures(group: Group, choices: Choices) -> Section:
    table = summary.measure_summary(group).astype(object).fillna("none")
    return {"table": table, "text": "Over people, each the mean of their nights."}


def _transitions(group: Group, choices: Choices) -> Section:
    counts, shares = summary.mean_transitions(group)
    return figure_section(overviews.transitions_figure(counts, STAGE_NAMES, shares))


def _comparison(group: Group, choices: Choices) -> Section:
    found = compare_by(group, choices.variable, _attribute(choices))
    return figure_section(comparisons.comparison_figure(found), found.sentence)


def _screen(group: Group, choices: Choices) -> Section:
    found = screen_by(group, _attribute(choices))
    return figure_section(comparisons.screen_figure(found), found.sentence)


def _spectra(group: Group, choices: Choices) -> Section:
    channel = _channel(group, choices)
    table = spectra_by_stage(group, channel, group.frame["has_signals"])
    return figure_section(spectra.stages_figure(table, channel.name, "everyone"))


def _spectra_by_group(group: Group, choices: Choices) -> Section:
    channel, by = _channel(group, choices), _attribute(choices)
    table = spectra_by_group(group, channel, choices.stage, by)
    return figure_section(spectra.groups_figure(table, channel.name, choices.stage, label_of(by).lower()))


def _odd(group: Group, choices: Choices) -> Section:
    table, notes = odd_nights(group)
    if table.empty:
        return {"text": " ".join(["No night stands out.", *notes])}
    notes += [f"These are the first {_MOST_ODD} of {len(table)}."] if len(table) > _MOST_ODD else []
    listing = table.head(_MOST_ODD)[["recording", "reasons"]].set_axis(["Night", "Reasons"], axis=1)
    return {"table": listing, "text": " ".join(notes)}


def _map(group: Group, choices: Choices) -> Section:
    found = epoch_map(group, choices.recipe, within_nights=True)
    return figure_section(overviews.map_figure(found, "stage", found.points["stage"], "stage"), as_png=True)


def _pairs(group: Group, choices: Choices) -> Section:
    found = agreement_of(group)
    return figure_section(overviews.pairs_figure(found), found.sentence)


def _scorers(group: Group, choices: Choices) -> Section:
    return figure_section(overviews.scorers_figure(agreement_of(group).scorers))


_SECTIONS: dict[str, Callable[[Group, Choices], Section]] = {
    "Table 1": _table_one,
    "Hypnograms": _nights,
    "Sleep measures": _measures,
    "Transitions": _transitions,
    "Comparison": _comparison,
    "What differs most": _screen,
    "Spectra": _spectra,
    "Spectra by group": _spectra_by_group,
    "Odd nights": _odd,
    "Map of epochs": _map,
    "Pairs of scorers": _pairs,
    "Each scorer": _scorers,
}


def cohort_report(group: Group, choices: Choices) -> bytes:
    """What cannot be shown for these nights is named at the end, with the reason."""
    sections, absent = [], []
    for heading, make in _SECTIONS.items():
        try:
            sections.append({"heading": heading} | make(group, choices))
        except InputError as error:
            absent.append(f"{heading}: {error.cause.rstrip('.')}.")
    if absent:
        sections.append({"heading": "Not shown", "text": " ".join(absent)})
    notes = [SYNTHETIC_NOTE, *group.notes] if group.synthetic else group.notes
    return render("The cohort", [group.size, filter_in_words(group.cohort) or "No filter"], notes, sections)
