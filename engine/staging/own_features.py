"""The features from which a night is taught, by a stager's opinions or by a reviewer."""

from collections.abc import Sequence

import numpy as np

from engine.cohort.extraction import block_specs_for
from engine.domain.feature_settings import Context, Preprocessing
from engine.features.columns import Column
from engine.features.context import ContextPlan
from engine.features.families import FAMILIES, resolve_families
from engine.recordings.montage import Channel
from engine.staging.stager import NightSignals
from engine.support.arrays import Array


def adaptation_features(
    night: NightSignals, channels: Sequence[Channel], span: tuple[int, int], smoothing: tuple[float, ...]
) -> Array:
    """(epochs, columns) core features scaled within the `span`, and a copy for each width of smoothing."""
    columns = [
        Column(need.channels, channel.kind, FAMILIES[need.family], feature)
        for channel in channels
        for need in block_specs_for(resolve_families(["core"]), [channel])
        for feature in FAMILIES[need.family].features(channel.kind)
    ]
    values = night.features(columns, Preprocessing())
    values = values[:, ~np.isnan(values).all(axis=0)]
    plan = ContextPlan(Context(night_scaling=True, smoothing=smoothing), values.shape[1], np.empty(0, int))
    return plan.expand(values, span)[:, values.shape[1] :]
