"""Define the variables that can be compared: a sleep measure, or a feature's mean in a stage."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.cohort.channels import EXCLUDED, is_excluded
from engine.domain.stages import STAGE_NAMES
from engine.exploration.sample import CohortSample
from engine.exploration.stage_means import MIN_EPOCHS_PER_STAGE, channel_columns, signal_channels, stage_means
from engine.features.columns import Column
from engine.features.families import FAMILIES
from engine.recordings.montage import Channel
from engine.sleep.definitions import MEASURES
from engine.support.errors import InputError
from engine.support.words import listed

# The groups are the stage, the channel (optional), the family and the feature.
_FEATURE_KEY = re.compile(rf"({'|'.join(STAGE_NAMES)}):(?:(.+)/)?(\w+)\.(\w+)")


@dataclass(frozen=True)
class Variable:
    """A variable is a quantity that has one value for each night."""

    key: str
    label: str
    unit: str
    definition: str

    @property
    def title(self) -> str:
        """Return the label with its unit, for an axis or a column."""
        if not self.unit:
            return self.label
        return f"{self.label} ({self.unit})"


def format_value(value: float, digits: int = 3) -> str:
    """Return a value to this many significant digits, without an exponent."""
    return np.format_float_positional(value, digits, fractional=False, trim="-")


def measure_variable(key: str) -> Variable:
    """Describe a sleep measure. A percentage's unit names its denominator."""
    label, unit, definition = MEASURES[key]
    if key == "sleep_efficiency_pct":
        unit = "% of recording time"
    elif unit == "%":
        unit = "% of sleep"
    return Variable(key, label, unit, definition)


def _feature_variable(column: Column, stage: str) -> Variable:
    return Variable(
        f"{stage}:{column.key}",
        f"{column.feature.label} in {stage}, {column.channel}",
        column.feature.unit,
        f"It is the mean over the {stage} epochs of each night that has {MIN_EPOCHS_PER_STAGE} or more.",
    )


def feature_values(sample: CohortSample, channel: Channel, families: list[str]) -> dict[Variable, pd.Series]:
    """Return each night's mean of every feature of these families in every stage."""
    by_family: dict[str, list[Column]] = {}
    for column in channel_columns(channel, families):
        by_family.setdefault(column.family.name, []).append(column)
    values = {}
    for family, columns in by_family.items():
        means = stage_means(sample, channel, family)
        for index, column in enumerate(columns):
            for code, stage in enumerate(STAGE_NAMES):
                values[_feature_variable(column, stage)] = pd.Series(
                    means[:, code, index], sample.nights.index
                )
    return values


def parse_feature(sample: CohortSample, key: str) -> tuple[str, Channel, Column]:
    """Return the stage, channel and feature of a key such as N2:C3-M2/band_power.power_sigma1.

    A key without a channel means the commonest one.
    """
    match = _FEATURE_KEY.fullmatch(key)
    if not match:
        raise InputError(
            key,
            "there is no measure of this name",
            f"Choose from {', '.join(MEASURES)}, or name a feature in a stage, "
            "as in N2:C3-M2/band_power.power_sigma1.",
        )
    stage, channel_name, family, feature = match.groups()
    channels = signal_channels(sample)
    by_name = {channel.name: channel for channel in channels}
    channel = by_name.get(channel_name or channels[0].name)
    if channel is None and is_excluded(channel_name, sample.recordings):
        raise InputError(key, f"{channel_name} is {EXCLUDED}", "Include it again, or choose another channel.")
    if channel is None:
        raise InputError(
            key, f"no night has the channel {channel_name!r}", f"Choose from {listed(list(by_name), 30)}."
        )
    columns = {column.feature_key: column for column in channel_columns(channel, [family])}
    if column := columns.get(f"{family}.{feature}"):
        return stage, channel, column
    remedy = "Choose another channel."
    if columns:
        remedy = f"Choose from {listed(list(columns), 40)}."
    raise InputError(key, f"{FAMILIES[family].label} has no such feature for {channel.name}", remedy)


def variable_values(sample: CohortSample, key: str) -> tuple[Variable, pd.Series]:
    """Return the sleep measure or feature that `key` names, and its value for each night."""
    if key in MEASURES:
        return measure_variable(key), sample.nights[key]
    stage, channel, column = parse_feature(sample, key)
    index = column.family.features(channel.kind).index(column.feature)
    means = stage_means(sample, channel, column.family.name)[:, STAGE_NAMES.index(stage), index]
    return _feature_variable(column, stage), pd.Series(means, sample.nights.index)
