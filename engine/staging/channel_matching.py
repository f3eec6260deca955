"""Match a recording's channels to those that a model was trained on."""

from collections.abc import Sequence

from engine.cohort.channels import describe_channels
from engine.domain.channel_kinds import SLOW_RATE_HZ, is_slow
from engine.domain.notices import Code, Notice
from engine.domain.recipe import Recipe
from engine.recordings.montage import ranked_for_staging
from engine.staging.channel_fit import ChannelFit
from engine.store.records import Recording
from engine.support.errors import UnsuitableSignalsError
from engine.support.words import listed

ChannelMatches = dict[str, str]
"""It holds the name of the recording's channel, by the name of the model's."""


def choose_fit(
    fits: Sequence[ChannelFit], recipe: Recipe, recording: Recording
) -> tuple[ChannelFit, ChannelMatches, list[Notice]]:
    """Return the first fit that the recording has channels for, those channels, and warnings about them."""
    full_fit = fits[0]
    full_matches = _match_channels(full_fit, recipe, recording)
    missing = []
    switched_off = []
    for name in full_fit.channel_kinds:
        if name in full_matches:
            continue
        if name in recording.excluded_channels:
            switched_off.append(name)
        else:
            missing.append(_describe_missing(name, full_fit, recipe, recording))
    for fit in fits:
        matches = _match_channels(fit, recipe, recording)
        if len(matches) == len(fit.channel_kinds):
            return fit, matches, _channel_warnings(matches, missing, switched_off)
    raise UnsuitableSignalsError(
        recording.id,
        f"the model needs {listed(missing + switched_off)}, "
        f"and this recording has {describe_channels(recording)}",
        "Train a model on the recording's channels.",
    )


def _match_channels(fit: ChannelFit, recipe: Recipe, recording: Recording) -> ChannelMatches:
    """Match each of the model's channels by name, or else to the best unused channel of its kind.

    An envelope and a waveform never stand in for each other.
    """
    usable = ranked_for_staging(channel for channel in recording.channels if recording.channel(channel.name))
    candidates = {}
    for name, kind in fit.channel_kinds.items():
        was_slow = fit.learned_slow(name, recipe)
        of_kind = [channel for channel in usable if channel.kind == kind]
        candidates[name] = [channel.name for channel in of_kind if was_slow in (None, is_slow(channel.rate))]
    matches = {name: name for name in candidates if name in candidates[name]}
    for name in candidates:
        unused = [candidate for candidate in candidates[name] if candidate not in matches.values()]
        if name not in matches and unused:
            matches[name] = unused[0]
    return matches


def _describe_missing(name: str, fit: ChannelFit, recipe: Recipe, recording: Recording) -> str:
    """Name a missing channel, with the rate it needs if the recording has that kind at an unsuitable one."""
    was_slow = fit.learned_slow(name, recipe)
    kind = fit.channel_kinds[name]
    rates = [channel.rate for channel in recording.channels if channel.kind == kind]
    if was_slow is None or all(is_slow(rate) == was_slow for rate in rates):
        return name
    if was_slow:
        return f"{name} as an envelope slower than {SLOW_RATE_HZ} Hz"
    return f"{name} at {SLOW_RATE_HZ} Hz or more"


def _channel_warnings(matches: ChannelMatches, missing: list[str], switched_off: list[str]) -> list[Notice]:
    texts = []
    for trained, used in matches.items():
        if trained != used:
            texts.append(f"The model was trained on {trained}, and {used} stands in for it.")
    causes = []
    if missing:
        causes.append(f"lacks {listed(missing)}")
    if switched_off:
        causes.append(f"has {listed(switched_off)} switched off")
    if causes:
        texts.append(
            f"The night {' and '.join(causes)}, so only {listed(list(matches.values()))} was used. "
            "Expect less agreement than the model's card shows."
        )
    return [Notice(Code.CHANNELS_DIFFER, text) for text in texts]
