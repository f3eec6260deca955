"""Compute the features by which a stager adapts to one night, in self-training or from corrections."""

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
    signals: NightSignals, channels: Sequence[Channel], span: tuple[int, int], smoothing: tuple[float, ...]
) -> Array:
    """Return (epochs, columns) core features scaled within the span, and a copy for each smoothing width."""
    columns = []
    for channel in channels:
        for spec in block_specs_for(resolve_families(["core"]), [channel]):
            family = FAMILIES[spec.family]
            for feature in family.features(channel.kind):
                columns.append(Column(spec.channels, channel.kind, family, feature))
    values = signals.features(columns, Preprocessing())
    values = values[:, ~np.isnan(values).all(axis=0)]
    n_unscaled = values.shape[1]
    plan = ContextPlan(Context(night_scaling=True, smoothing=smoothing), n_unscaled, np.empty(0, int))
    return plan.expand(values, span)[:, n_unscaled:]
