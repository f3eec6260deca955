"""Compute hashes of the parts of a stored night, from which provenance is made."""

from collections.abc import Sequence

from engine.domain.provenance import NightState
from engine.domain.stages import Origin
from engine.store.records import Person, Recording, Scoring
from engine.support.hashing import stable_hash

AS_NOW = "as now"
"""A migration writes this for a fingerprint, or a part of one, that is the same as the present data's."""


def epochs_fingerprint(recording: Recording) -> str:
    """Hash a night's samples and its epoch grid."""
    grid = recording.grid
    return stable_hash(recording.content_hash, float(grid.offset), float(grid.seconds), grid.count)


def _channels(recording: Recording) -> str:
    """Hash the channels for staging alone, as no result depends on an auxiliary one."""
    staging = [channel for channel in recording.channels if channel.is_for_staging]
    return stable_hash([(channel.name, channel.derivation) for channel in staging])


def _excluded_channels(recording: Recording) -> list[str]:
    auxiliary = {channel.name for channel in recording.channels if not channel.is_for_staging}
    return sorted(name for name in recording.excluded_channels if name not in auxiliary)


def signal_fingerprint(recording: Recording) -> str:
    """Hash all that a stager sees of a night."""
    return stable_hash(epochs_fingerprint(recording), _channels(recording), _excluded_channels(recording))


def night_state(recording: Recording, reference: Scoring | None) -> NightState:
    """Return a night's state, without groups. A model's labels are no part of it, as nothing uses them."""
    labels = reference and (reference.truth.tobytes(), reference.head.task, reference.count(Origin.REVIEWED))
    exclusions = (_excluded_channels(recording), recording.exclude_flagged, recording.trim_wake)
    return NightState(
        recording.id,
        recording.person,
        epochs_fingerprint(recording),
        _channels(recording),
        stable_hash(labels),
        stable_hash(exclusions),
        groups="",
    )


def with_groups(state: NightState, person: Person, grouped_by: Sequence[str]) -> NightState:
    """Return the state with a hash of those of its person's attributes that a result groups by."""
    if not grouped_by:
        return state
    return state._replace(groups=stable_hash([getattr(person, name) for name in grouped_by]))
