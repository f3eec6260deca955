"""Register the feature families. A new family needs one module and one line here."""

from collections.abc import Iterable

from engine.features.families import (
    amplitude,
    amplitude_entropy,
    autoregression,
    band_power,
    bispectrum,
    bursts,
    choi_williams,
    complexity,
    cross_channel,
    cwt,
    distance,
    dwt_power,
    five_band_power,
    harmonic,
    hilbert_huang,
    hjorth,
    imf_frequency,
    imf_power,
    modwt,
    muscle,
    psd_intervals,
    relative_power,
    sample_entropy,
    signal_entropy,
    waveform,
    wavelet_packet,
    wavelet_shape,
    welch_summary,
)
from engine.features.family import Family
from engine.support.errors import InputError

FAMILIES: dict[str, Family] = {
    family.name: family
    for family in (
        band_power.FAMILY,
        bursts.FAMILY,
        waveform.FAMILY,
        wavelet_shape.FAMILY,
        cross_channel.FAMILY,
        modwt.FAMILY,
        relative_power.FAMILY,
        harmonic.FAMILY,
        hjorth.FAMILY,
        amplitude_entropy.FAMILY,
        amplitude.FAMILY,
        autoregression.FAMILY,
        psd_intervals.FAMILY,
        dwt_power.FAMILY,
        imf_power.FAMILY,
        bispectrum.FAMILY,
        cwt.SHANNON,
        welch_summary.FAMILY,
        sample_entropy.MULTISCALE,
        autoregression.DELTA,
        cwt.RENYI,
        choi_williams.FAMILY,
        hilbert_huang.FAMILY,
        complexity.FAMILY,
        signal_entropy.FAMILY,
        sample_entropy.FAMILY,
        wavelet_packet.FAMILY,
        muscle.FAMILY,
        distance.FAMILY,
        distance.BETWEEN_CHANNELS,
        imf_frequency.FAMILY,
        five_band_power.FAMILY,
    )
}
CORE = ("band_power", "bursts", "waveform", "wavelet_shape", "cross_channel")
"""These are the families that are computed at import."""
FOR_SLOW_CHANNELS = amplitude.FAMILY
"""This is the only family that an envelope gives."""


def resolve_families(names: Iterable[str]) -> list[Family]:
    """Return the families that these names or groups stand for, in order and each once.

    A hyphen in a name is read as an underscore.
    """
    groups = {"core": CORE, "all": tuple(FAMILIES)}
    wanted: list[str] = []
    for name in names:
        if name in groups:
            wanted.extend(groups[name])
        else:
            wanted.append(name.replace("-", "_"))
    for name in wanted:
        if name not in FAMILIES:
            choices = ", ".join([*groups, *FAMILIES])
            raise InputError("Feature sets", f"there is none called {name!r}", f"Choose from {choices}.")
    return [FAMILIES[name] for name in dict.fromkeys(wanted)]
