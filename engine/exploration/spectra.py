"""Spectra by stage, from the band powers that every import computes."""

import numpy as np
import pandas as pd

from engine.cohort.night_table import column_label
from engine.domain.stages import STAGE_NAMES
from engine.exploration.designs import night_levels, sorted_levels
from engine.exploration.effects import bootstrap_weights, percentile_interval
from engine.exploration.sample import CohortSample
from engine.exploration.stage_means import signal_channels, stage_means
from engine.features.families import band_power
from engine.recordings.assignment import is_slow
from engine.recordings.montage import Channel
from engine.support.arrays import Array, column_quantiles, ratio
from engine.support.errors import InputError

MOST_GROUPS = 7


def spectral_channels(sample: CohortSample) -> list[Channel]:
    channels = [
        c for c in signal_channels(sample) if c.kind in band_power.FAMILY.kinds and not is_slow(c.rate)
    ]
    if not channels:
        raise InputError(
            "These nights", "they have no EEG, EOG or EMG waveform", "Check the channel mapping."
        )
    return channels


def night_spectra(sample: CohortSample, channel: Channel) -> tuple[Array, Array]:
    """The bands' centres in Hz, and (nights, stages, bands) mean density in dB µV²/Hz."""
    edges = np.array([band[1:] for band in band_power.narrow_bands(channel.kind).values()], float)
    powers = stage_means(sample, channel, band_power.FAMILY.name)[:, :, : len(edges)]
    return edges.mean(axis=1), powers - 10 * np.log10(edges[:, 1] - edges[:, 0])


def _by_person(values: Array, people: pd.Series) -> Array:
    """(people, bands) of (nights, bands), for those who have any."""
    return pd.DataFrame(values).groupby(people.to_numpy()).mean().dropna(how="all").to_numpy()


def _curve(hz: Array, people: Array, stage: str, series: str) -> pd.DataFrame:
    """The mean of (people, bands) with its interval."""
    present, values = ~np.isnan(people), np.nan_to_num(people)
    mean, bounds = ratio(values.sum(axis=0), present.sum(axis=0)), np.full((2, len(hz)), np.nan)
    if len(people) > 1:
        weights, whole = bootstrap_weights(np.zeros(len(people))), present.sum(axis=0) > 1
        resampled = ratio(weights @ values[:, whole], weights @ present[:, whole].astype(float))
        bounds[:, whole] = percentile_interval(resampled, len(people))
    table = {"series": series, "stage": stage, "hz": hz, "db": mean, "low": bounds[0], "high": bounds[1]}
    return pd.DataFrame(table | {"n_people": present.sum(axis=0)}).dropna(subset="db")


def _joined(curves: list[pd.DataFrame], channel: Channel) -> pd.DataFrame:
    if not any(map(len, curves)):
        raise InputError(
            channel.name, "no chosen night has it in this stage", "Choose another channel or stage."
        )
    return pd.concat([curve for curve in curves if len(curve)], ignore_index=True)


def spectra_by_stage(sample: CohortSample, channel: Channel, nights: pd.Series) -> pd.DataFrame:
    """For the nights that `nights` marks: `stage`, `hz`, `db`, `low`, `high` and `n_people`."""
    (hz, values), people = night_spectra(sample, channel), sample.nights["person"][nights]
    curves = [
        _curve(hz, _by_person(values[nights.to_numpy(), code], people), stage, stage)
        for code, stage in enumerate(STAGE_NAMES)
    ]
    return _joined(curves, channel).drop(columns="series")


def _groups(sample: CohortSample, attribute: str) -> tuple[pd.Series, list[str]]:
    """Each night's level, and the levels in order. A number is split at the people's median."""
    if (levels := night_levels(sample, attribute)) is not None:
        return levels, sorted_levels(sample, attribute, levels)
    column = sample.nights[attribute]
    middle = column.groupby(sample.nights["person"]).mean().median()
    names = [f"up to {middle:g}", f"over {middle:g}"]
    return (column > middle).map(dict(zip((False, True), names, strict=True))).where(column.notna()), names


def spectra_by_group(sample: CohortSample, channel: Channel, stage: str, attribute: str) -> pd.DataFrame:
    """As `spectra_by_stage`, with a `series` for each level of the attribute."""
    (hz, values), (levels, order) = night_spectra(sample, channel), _groups(sample, attribute)
    if len(order) > MOST_GROUPS:
        raise InputError(
            column_label(attribute),
            f"it has {len(order)} groups",
            f"Filter it down to {MOST_GROUPS} or fewer.",
        )
    curves = []
    for level in order:
        own = (levels == level).to_numpy()
        people = _by_person(values[own, STAGE_NAMES.index(stage)], sample.nights["person"][own])
        curves.append(_curve(hz, people, stage, level))
    return _joined(curves, channel)


def night_against_cohort(sample: CohortSample, channel: Channel, stage: str, night: str) -> pd.DataFrame:
    """By `hz`: the `night`'s density, and the other people's `median`, `low` and `high` (5th to 95th)."""
    (hz, values), people = night_spectra(sample, channel), sample.nights["person"]
    values, others = values[:, STAGE_NAMES.index(stage)], (people != people[night]).to_numpy()
    own, rest = values[people.index.get_loc(night)], _by_person(values[others], people[others])
    if np.isnan(own).all():
        raise InputError(
            night, f"it has no {channel.name}, or too little {stage}", "Choose another stage or night."
        )
    if not len(rest):
        raise InputError(night, "there is nobody else to set it against", "Import more people.")
    low, median, high = column_quantiles(rest, [0.05, 0.5, 0.95])
    table = pd.DataFrame({"hz": hz, "night": own, "median": median, "low": low, "high": high})
    return table.assign(n_people=len(rest)).dropna(subset="median")
