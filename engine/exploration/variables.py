"""What can be compared: a sleep measure, or a feature's mean in a stage."""

import re
from dataclasses import dataclass

import pandas as pd

from engine.domain.stages import STAGE_NAMES
from engine.exploration.sample import CohortSample
from engine.exploration.stage_means import MIN_EPOCHS_PER_STAGE, channel_columns, signal_channels, stage_means
from engine.features.columns import Column
from engine.features.families import FAMILIES
from engine.recordings.montage import Channel
from engine.sleep.definitions import MEASURES
from engine.support.errors import InputError
from engine.support.words import listed

_FEATURE = re.compile(rf"({'|'.join(STAGE_NAMES)}):(?:(.+)/)?(\w+)\.(\w+)")


@dataclass(frozen=True)
class Variable:
    key: str
    label: str
    unit: str
    definition: str

    @property
    def title(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label


def measure_variable(key: str) -> Variable:
    label, unit, definition = MEASURES[key]
    if unit == "%":
        unit = "% of recording time" if key == "sleep_efficiency_pct" else "% of sleep"
    return Variable(key, label, unit, definition)


def feature_variable(column: Column, stage: str) -> Variable:
    return Variable(
        f"{stage}:{column.key}",
        f"{column.feature.label} in {stage}, {column.channel}",
        column.feature.unit,
        f"The mean over a night's epochs of {stage}, if it has {MIN_EPOCHS_PER_STAGE} or more.",
    )


def feature_values(sample: CohortSample, channel: Channel, families: list[str]) -> dict[Variable, pd.Series]:
    """By night, for every feature in every stage."""
    columns, found = channel_columns(channel, families), {}
    for family in dict.fromkeys(column.family.name for column in columns):
        means = stage_means(sample, channel, family)
        for at, column in enumerate(column for column in columns if column.family.name == family):
            for code, stage in enumerate(STAGE_NAMES):
                found[feature_variable(column, stage)] = pd.Series(means[:, code, at], sample.nights.index)
    return found


def parse_feature(sample: CohortSample, key: str) -> tuple[str, Channel, Column]:
    """The stage, channel and feature of a key such as N2:C3-M2/band_power.power_sigma1."""
    parts = _FEATURE.fullmatch(key)
    if not parts:
        raise InputError(
            key,
            "there is no measure of this name",
            f"Choose from {', '.join(MEASURES)}, or name a feature in a stage, "
            "as in N2:C3-M2/band_power.power_sigma1.",
        )
    channels = {channel.name: channel for channel in signal_channels(sample)}
    channel = channels.get(parts[2] or next(iter(channels)))
    if channel is None:
        raise InputError(
            key, f"no night has the channel {parts[2]!r}", f"Choose from {listed([*channels], 30)}."
        )
    columns = {column.feature_key: column for column in channel_columns(channel, [parts[3]])}
    if column := columns.get(f"{parts[3]}.{parts[4]}"):
        return parts[1], channel, column
    remedy = f"Choose from {listed(list(columns), 40)}." if columns else "Choose another channel."
    raise InputError(key, f"{FAMILIES[parts[3]].label} has no such feature for {channel.name}", remedy)


def variable_values(sample: CohortSample, key: str) -> tuple[Variable, pd.Series]:
    """The values are by night."""
    if key in MEASURES:
        return measure_variable(key), sample.nights[key]
    stage, channel, column = parse_feature(sample, key)
    at = column.family.features(channel.kind).index(column.feature)
    means = stage_means(sample, channel, column.family.name)[:, STAGE_NAMES.index(stage), at]
    return feature_variable(column, stage), pd.Series(means, sample.nights.index)
