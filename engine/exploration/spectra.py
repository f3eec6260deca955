"""Compute power spectra by stage, from the band powers that every import computes."""

import numpy as np
import pandas as pd

from engine.cohort.night_table import column_label
from engine.domain.channel_kinds import is_slow
from engine.domain.stages import STAGE_NAMES
from engine.exploration.bootstrap import bootstrap_weights, percentile_interval
from engine.exploration.designs import night_levels, sorted_levels
from engine.exploration.sample import CohortSample
from engine.exploration.stage_means import signal_channels, stage_means
from engine.features.families import band_power
from engine.recordings.montage import Channel
from engine.support.arrays import Array, column_quantiles, ratio
from engine.support.errors import InputError

_MAX_GROUPS = 7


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


def _person_means(spectra: Array, people: pd.Series) -> Array:
    """Average (nights, bands) to (people, bands), leaving out people who have no value."""
    return pd.DataFrame(spectra).groupby(people.to_numpy()).mean().dropna(how="all").to_numpy()


def _mean_spectrum(frequencies: Array, by_person: Array, stage: str, series: str) -> pd.DataFrame:
    """Return the mean of (people, bands) spectra, with its 95 % bootstrap confidence interval."""
    is_present = ~np.isnan(by_person)
    values = np.nan_to_num(by_person)
    n_people = is_present.sum(axis=0)
    bounds = np.full((2, len(frequencies)), np.nan)
    if len(by_person) > 1:
        weights = bootstrap_weights(np.zeros(len(by_person)))
        has_spread = n_people > 1
        resampled = ratio(weights @ values[:, has_spread], weights @ is_present[:, has_spread].astype(float))
        bounds[:, has_spread] = percentile_interval(resampled, len(by_person))
    table = {
        "series": series,
        "stage": stage,
        "hz": frequencies,
        "db": ratio(values.sum(axis=0), n_people),
        "low": bounds[0],
        "high": bounds[1],
        "n_people": n_people,
    }
    return pd.DataFrame(table).dropna(subset="db")


def _concatenate(curves: list[pd.DataFrame], channel: Channel) -> pd.DataFrame:
    curves = [curve for curve in curves if len(curve)]
    if not curves:
        raise InputError(
            channel.name, "none of these nights has it in this stage", "Choose another channel or stage."
        )
    return pd.concat(curves, ignore_index=True)


def spectra_by_stage(sample: CohortSample, channel: Channel, night_mask: pd.Series) -> pd.DataFrame:
    """Return each stage's mean spectrum over people: `stage`, `hz`, `db`, `low`, `high` and `n_people`."""
    frequencies, spectra = night_spectra(sample, channel)
    people = sample.nights["person"][night_mask]
    curves = []
    for code, stage in enumerate(STAGE_NAMES):
        by_person = _person_means(spectra[night_mask.to_numpy(), code], people)
        curves.append(_mean_spectrum(frequencies, by_person, stage, stage))
    return _concatenate(curves, channel).drop(columns="series")


def _split_into_groups(sample: CohortSample, attribute: str) -> tuple[pd.Series, list[str]]:
    """Return each night's group, and the groups in order. A number is split at its median over people."""
    levels = night_levels(sample, attribute)
    if levels is not None:
        return levels, sorted_levels(sample, attribute, levels)
    column = sample.nights[attribute]
    median = column.groupby(sample.nights["person"]).mean().median()
    lower = f"up to {median:g}"
    upper = f"over {median:g}"
    levels = (column > median).map({False: lower, True: upper}).where(column.notna())
    return levels, [lower, upper]


def spectra_by_group(sample: CohortSample, channel: Channel, stage: str, attribute: str) -> pd.DataFrame:
    """Return one stage's spectra as `spectra_by_stage` does, with a `series` for each group."""
    frequencies, spectra = night_spectra(sample, channel)
    levels, order = _split_into_groups(sample, attribute)
    if len(order) > _MAX_GROUPS:
        raise InputError(
            column_label(attribute),
            f"it has {len(order)} groups",
            f"Filter it down to {_MAX_GROUPS} or fewer.",
        )
    curves = []
    for level in order:
        in_group = (levels == level).to_numpy()
        people = sample.nights["person"][in_group]
        by_person = _person_means(spectra[in_group, STAGE_NAMES.index(stage)], people)
        curves.append(_mean_spectrum(frequencies, by_person, stage, level))
    return _concatenate(curves, channel)


def night_against_cohort(
    sample: CohortSample, channel: Channel, stage: str, recording_id: str
) -> pd.DataFrame:
    """Return, by `hz`, one `night`'s power density beside that of all other people.

    Their `median` lies between `low` and `high`, the 5th and 95th percentiles.
    """
    frequencies, spectra = night_spectra(sample, channel)
    spectra = spectra[:, STAGE_NAMES.index(stage)]
    people = sample.nights["person"]
    spectrum = spectra[people.index.get_loc(recording_id)]
    if np.isnan(spectrum).all():
        raise InputError(
            recording_id, f"it has no {channel.name}, or too little {stage}", "Choose another stage or night."
        )
    is_other = (people != people[recording_id]).to_numpy()
    others = _person_means(spectra[is_other], people[is_other])
    if not len(others):
        raise InputError(recording_id, "there is nobody else to compare it with", "Import more people.")
    low, median, high = column_quantiles(others, [0.05, 0.5, 0.95])
    table = pd.DataFrame({"hz": frequencies, "night": spectrum, "median": median, "low": low, "high": high})
    return table.assign(n_people=len(others)).dropna(subset="median")
