"""Compute power spectra by stage, from the band powers that every import computes."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from engine.cohort.channels import EXCLUDED
from engine.cohort.night_table import NightTable, column_label
from engine.domain.channel_kinds import is_slow
from engine.domain.notices import Code, Notice
from engine.domain.stages import STAGE_NAMES
from engine.exploration.coverage import SampleCoverage
from engine.exploration.designs import night_levels, sorted_levels
from engine.exploration.intervals import t_margin
from engine.exploration.sample import CohortSample
from engine.exploration.stage_means import signal_channels, stage_means
from engine.features.families import band_power
from engine.recordings.montage import Channel
from engine.support.arrays import Array, column_quantiles
from engine.support.errors import InputError
from engine.support.words import counted

_MAX_GROUPS = 7
# The t interval of two people is 25 standard errors wide, which would flatten every curve beside it.
MIN_PEOPLE_FOR_INTERVAL = 3


class Spectra(NamedTuple):
    """Hold the points of some spectra, with the nights behind them and notes on those left out."""

    table: pd.DataFrame
    coverage: SampleCoverage
    notes: list[Notice]


def spectral_channels(sample: CohortSample) -> list[Channel]:
    """Return the channels that have band powers, the commonest first."""
    channels = []
    for channel in signal_channels(sample):
        if channel.kind in band_power.FAMILY.kinds and not is_slow(channel.rate):
            channels.append(channel)
    if not channels:
        raise InputError(
            "These nights", "they have no EEG, EOG or EMG waveform", "Check the channel mapping."
        )
    return channels


def night_spectra(sample: CohortSample, channel: Channel) -> tuple[Array, Array]:
    """Return the bands' centres in Hz, and the mean power density in dB µV²/Hz, (nights, stages, bands)."""
    edges = np.array([band[1:] for band in band_power.narrow_bands(channel.kind).values()], float)
    powers = stage_means(sample, channel, band_power.FAMILY.name)[:, :, : len(edges)]
    return edges.mean(axis=1), powers - 10 * np.log10(edges[:, 1] - edges[:, 0])


def _has_spectrum(sample: CohortSample, spectra: Array) -> pd.Series:
    """Return whether each night has any value in `spectra`, whose first axis is the sample's nights."""
    return pd.Series(~np.isnan(spectra).reshape(len(spectra), -1).all(axis=1), sample.nights.index)


def _exclusion_notes(is_left_out: pd.Series, reason: str) -> list[Notice]:
    if not is_left_out.any():
        return []
    return [Notice(Code.EXCLUDED, f"This leaves out {counted(int(is_left_out.sum()), 'night')} {reason}.")]


def _person_means(spectra: Array, people: pd.Series) -> pd.DataFrame:
    """Average (nights, bands) to (people, bands), leaving out people who have no value."""
    return pd.DataFrame(spectra).groupby(people.to_numpy()).mean().dropna(how="all")


def _mean_spectrum(frequencies: Array, spectra: Array, people: pd.Series, **labels: str) -> pd.DataFrame:
    """Return the mean over people of (nights, bands) spectra, with its 95 % t interval."""
    by_person = _person_means(spectra, people)
    n_people = by_person.count()
    mean = by_person.mean()
    standard_error = by_person.sem().where(n_people >= MIN_PEOPLE_FOR_INTERVAL)
    margin = t_margin(standard_error.to_numpy(), n_people.to_numpy() - 1)
    table = {
        "hz": frequencies,
        "db": mean,
        "low": mean - margin,
        "high": mean + margin,
        "n_people": n_people,
        "n_nights": (~np.isnan(spectra)).sum(axis=0),
    }
    return pd.DataFrame(labels | table).dropna(subset="db")


def spectra_by_stage(sample: CohortSample, channel: Channel, night_mask: pd.Series | None = None) -> Spectra:
    """Return each stage's mean spectrum over people, from all nights or from those in the mask.

    The table has `stage`, `hz`, `db`, `low`, `high`, `n_people` and `n_nights`.
    """
    frequencies, spectra = night_spectra(sample, channel)
    if night_mask is None:
        night_mask = pd.Series(True, sample.nights.index)
    is_shown = night_mask & _has_spectrum(sample, spectra)
    if not is_shown.any():
        raise InputError(channel.name, "none of these nights has a spectrum of it", "Choose another channel.")
    people = sample.nights["person"][is_shown]
    curves = []
    for code, stage in enumerate(STAGE_NAMES):
        curves.append(_mean_spectrum(frequencies, spectra[is_shown.to_numpy(), code], people, stage=stage))
    notes = _exclusion_notes(night_mask & ~is_shown, f"without a spectrum of {channel.name}")
    coverage = sample.coverage(people.index, Code.AMPLITUDE_UNIT)
    return Spectra(pd.concat(curves, ignore_index=True), coverage, notes)


def _split_into_groups(table: NightTable, attribute: str) -> tuple[pd.Series, list[str]]:
    """Return each night's group, and the groups in order. A number is split at its median over people."""
    levels = night_levels(table, attribute)
    if levels is not None:
        return levels, sorted_levels(table, attribute, levels)
    people = table.frame["person"]
    by_person = table.frame[attribute].groupby(people).mean()
    median = by_person.median()
    lower = f"up to {median:g}"
    upper = f"over {median:g}"
    return people.map(by_person > median).map({False: lower, True: upper}), [lower, upper]


def spectra_by_group(sample: CohortSample, channel: Channel, stage: str, attribute: str) -> Spectra:
    """Return one stage's spectra as `spectra_by_stage` does, with a `series` for each group."""
    frequencies, spectra = night_spectra(sample, channel)
    spectra = spectra[:, STAGE_NAMES.index(stage)]
    label = column_label(attribute)
    has_spectrum = _has_spectrum(sample, spectra)
    is_shown = has_spectrum & sample.nights[attribute].notna()
    if not has_spectrum.any():
        raise InputError(
            channel.name, "none of these nights has it in this stage", "Choose another channel or stage."
        )
    if not is_shown.any():
        raise InputError(label, "it is known for no night that has a spectrum", "Choose another attribute.")
    shown = sample.table_of(is_shown)
    levels, order = _split_into_groups(shown, attribute)
    if len(order) > _MAX_GROUPS:
        raise InputError(label, f"it has {len(order)} groups", f"Filter it down to {_MAX_GROUPS} or fewer.")
    spectra = spectra[is_shown.to_numpy()]
    curves = []
    for level in order:
        in_group = (levels == level).to_numpy()
        people = shown.frame["person"][in_group]
        curves.append(_mean_spectrum(frequencies, spectra[in_group], people, series=level, stage=stage))
    notes = _exclusion_notes(~has_spectrum, f"without a spectrum of {channel.name} in {stage}")
    notes += _exclusion_notes(has_spectrum & ~is_shown, f"with no {label.lower()}")
    coverage = sample.coverage(shown.frame.index, Code.AMPLITUDE_UNIT)
    return Spectra(pd.concat(curves, ignore_index=True), coverage, notes)


def night_against_cohort(sample: CohortSample, channel: Channel, stage: str, recording_id: str) -> Spectra:
    """Return, by `hz`, one `night`'s power density beside that of all other people.

    Their `median` lies between `low` and `high`, the 5th and 95th percentiles.
    """
    frequencies, spectra = night_spectra(sample, channel)
    spectra = spectra[:, STAGE_NAMES.index(stage)]
    people = sample.nights["person"]
    has_spectrum = _has_spectrum(sample, spectra)
    if not has_spectrum[recording_id]:
        cause = f"it has no {channel.name}, or too little {stage}"
        if channel.name in sample.workspace.store.cohort.recording(recording_id).excluded_channels:
            cause = f"its {channel.name} is {EXCLUDED}"
        raise InputError(recording_id, cause, "Choose another channel, stage or night.")
    is_other = people != people[recording_id]
    is_compared = (is_other & has_spectrum).to_numpy()
    others = _person_means(spectra[is_compared], people[is_compared])
    if others.empty:
        raise InputError(recording_id, "there is nobody else to compare it with", "Import more people.")
    low, median, high = column_quantiles(others.to_numpy(), [0.05, 0.5, 0.95])
    spectrum = spectra[people.index.get_loc(recording_id)]
    table = pd.DataFrame({"hz": frequencies, "night": spectrum, "median": median, "low": low, "high": high})
    table = table.assign(n_people=others.count()).dropna(subset="median")
    notes = _exclusion_notes(is_other & ~has_spectrum, f"without a spectrum of {channel.name} in {stage}")
    coverage = sample.coverage([recording_id, *people.index[is_compared]], Code.AMPLITUDE_UNIT)
    return Spectra(table, coverage, notes)
