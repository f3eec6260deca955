"""Decide which signals of a file make which channels, and how each is converted to its kind's unit."""

import hashlib
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from engine.domain.channel_kinds import (
    CHANNEL_KINDS,
    OTHER,
    ChannelKind,
    is_auxiliary,
    is_slow,
    staging_kinds,
)
from engine.domain.notices import Code, Notice
from engine.recordings.assignment import AS_IN_FILE, Assignment
from engine.recordings.guessing import guess_assignments
from engine.recordings.sidecar import Sidecar, SidecarRow, read_sidecar
from engine.recordings.signals.signal_file import Signal, SignalFile
from engine.support.arrays import Array
from engine.support.errors import ChannelMappingError, InputError

MICROVOLTS = {"µV": 1.0, "mV": 1e3, "V": 1e6, "nV": 1e-3}
UNCALIBRATED = "uncalibrated"
UNIT_CHOICES = (AS_IN_FILE, *MICROVOLTS, UNCALIBRATED)

_PREFERRED_SITES = ("C3-M2", "C4-M1", "Fpz-Cz", "C3", "C4", "Cz", "F3", "F4", "Fz", "Fp", "Pz", "P", "T", "O")
"""The names of the best channels begin like this. Scorers rely most on a central EEG."""
_SAMPLED_STRETCHES = 40
_STRETCH_SECONDS = 5


@dataclass(frozen=True)
class Channel:
    """A channel is derived as the file's signal number `index` times `scale`, less any scaled reference."""

    name: str
    kind: str
    """This is the key of its entry in `CHANNEL_KINDS`."""
    label: str
    rate: float
    index: int
    scale: float
    reference: int | None = None
    reference_scale: float = 1.0

    @property
    def is_calibrated(self) -> bool:
        """Return whether its unit is known. Otherwise it was scaled to a typical amplitude."""
        return self.scale in MICROVOLTS.values()

    @property
    def is_for_staging(self) -> bool:
        return CHANNEL_KINDS[self.kind].for_staging

    @property
    def is_waveform(self) -> bool:
        """Return whether it may be filtered, as an envelope or a level may not."""
        return CHANNEL_KINDS[self.kind].is_waveform(self.rate)

    @property
    def derivation(self) -> str:
        """Return all that its samples depend on, such as "EEG 3×1.0 - 5×1.0". Its name is no part of that."""
        text = f"{self.kind} {self.index}×{float(self.scale)!r}"
        if self.reference is None:
            return text
        return f"{text} - {self.reference}×{float(self.reference_scale)!r}"

    def read(self, file: SignalFile, start: float = 0, stop: float | None = None) -> Array:
        """Return the derivation between two times in seconds, (samples,) in its kind's unit."""
        values = file.read(self.index, start, stop)
        values *= self.scale
        if self.reference is not None:
            values -= file.read(self.reference, start, stop) * self.reference_scale
        return values


def ranked_for_staging(channels: Iterable[Channel]) -> list[Channel]:
    """Return the channels that staging may use, from the most useful. Auxiliary ones are left out."""
    kinds = staging_kinds()

    def rank(channel: Channel) -> tuple[int, int, str]:
        return kinds.index(channel.kind), _name_rank(channel), channel.name

    return sorted((channel for channel in channels if channel.is_for_staging), key=rank)


def _name_rank(channel: Channel) -> int:
    for rank, beginning in enumerate(_PREFERRED_SITES):
        if channel.name.startswith(beginning):
            return rank
    return len(_PREFERRED_SITES)


def _signals_with_units(file: SignalFile, sidecar: Sidecar) -> list[Signal]:
    """Return the file's signals, with the sidecar's unit wherever the header has none."""
    signals = []
    for signal, row in zip(file.signals, sidecar.rows, strict=True):
        if row.unit and signal.unit.lower() in ("", "n/a", "?", "-"):
            signal = replace(signal, unit=row.unit)
        signals.append(signal)
    return signals


def montage_key(file: SignalFile) -> str:
    """Return a key that is equal for all the files that one channel mapping fits.

    A sidecar counts only where it changes which signals are used for staging.
    """
    sidecar = read_sidecar(file)
    signals = _signals_with_units(file, sidecar)
    parts: list[tuple[str, ...]] = [(signal.label, signal.unit) for signal in signals]
    if any(row.kind for row in sidecar.rows):
        kinds = _guess_staging_kinds(signals, sidecar.rows)
        if kinds != _guess_staging_kinds(signals, [SidecarRow()] * len(signals)):
            parts.append(kinds)
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _guess_staging_kinds(signals: list[Signal], sidecar_rows: list[SidecarRow]) -> tuple[str, ...]:
    """Count auxiliary kinds as "other", so that adding one leaves the keys of stored mappings as they are."""
    mapping = guess_assignments(signals, sidecar_rows)
    return tuple(OTHER if is_auxiliary(assignment.kind) else assignment.kind for assignment in mapping)


def guess_mapping(file: SignalFile) -> list[Assignment]:
    """Guess what each signal is from the labels, and from a BIDS channels.tsv if the file has one."""
    sidecar = read_sidecar(file)
    return guess_assignments(_signals_with_units(file, sidecar), sidecar.rows)


def check_mapping(file: SignalFile, mapping: list[Assignment]) -> None:
    """Raise an `InputError` unless the mapping fits the file and gives each channel a name of its own."""

    def error(cause: str) -> InputError:
        return ChannelMappingError(file.path, cause, "Correct the channel mapping.")

    if len(mapping) != len(file.signals):
        raise error(f"the mapping has {len(mapping)} signals and the file {len(file.signals)}")
    names = [assignment.name for assignment in mapping if assignment.kind != OTHER]
    for signal, assignment in zip(file.signals, mapping, strict=True):
        if assignment.kind not in (*CHANNEL_KINDS, OTHER) or assignment.unit not in UNIT_CHOICES:
            raise error(f"{signal.label!r} has an unknown kind or unit")
        if assignment.kind != OTHER and (not assignment.name.strip() or names.count(assignment.name) > 1):
            raise error(f"{signal.label!r} needs a name of its own, not {assignment.name!r}")
        if assignment.reference is not None and file.signals[assignment.reference].rate != signal.rate:
            raise error(f"{signal.label!r} and its reference have different rates")


def microvolts_per_unit(unit: str) -> float | None:
    """Return the µV in a unit as a header spells it, or None if it is no unit of voltage."""
    symbol = unit.strip().lower()
    for spelling, prefix in (("μ", "u"), ("µ", "u"), ("micro", "u"), ("milli", "m")):
        symbol = symbol.replace(spelling, prefix)
    symbol = symbol.removeprefix("â")  # UTF-8's µ begins so when it is read as Latin-1.
    symbol = re.sub(r"olts?$", "", symbol)
    return {"uv": 1.0, "mv": 1e3, "v": 1e6, "nv": 1e-3}.get(symbol)


def _typical_sd(file: SignalFile, index: int) -> float:
    """Return the median SD of short stretches from all over the recording, or 0 if all are flat."""
    deviations = []
    for start in np.linspace(0, max(file.seconds - _STRETCH_SECONDS, 0), _SAMPLED_STRETCHES):
        values = file.read(index, start, min(start + _STRETCH_SECONDS, file.seconds))
        if len(values) and np.ptp(values) > 0:
            deviations.append(values.std())
    return float(np.median(deviations)) if deviations else 0.0


def _scale_to_microvolts(
    file: SignalFile, index: int, signal: Signal, kind: ChannelKind, unit: str, warnings: list[Notice]
) -> float:
    """Return the factor by the user's `unit`, or else by the header's, or else by the signal's amplitude."""

    def warn(text: str) -> None:
        warnings.append(Notice(Code.AMPLITUDE_UNIT, text))

    if unit in MICROVOLTS:
        return MICROVOLTS[unit]
    sd = _typical_sd(file, index)
    lowest, usual, highest = kind.amplitudes
    stated = microvolts_per_unit(signal.unit)
    if not sd:
        return stated or 1.0
    if unit == AS_IN_FILE and stated:
        # The amplitude of an envelope says nothing about its unit.
        if not is_slow(signal.rate) and not lowest <= sd * stated <= highest:
            warn(
                f"{signal.label}: read in {signal.unit}, its SD is {sd * stated:.3g} µV, implausible "
                f"for {kind.name}. If the unit is wrong, set it in the channel mapping."
            )
        return stated
    if unit == AS_IN_FILE:
        lacks = f"has the unknown unit {signal.unit!r}" if signal.unit else "has no unit"
        fitting = [name for name, scale in MICROVOLTS.items() if lowest <= sd * scale <= highest]
        override = "Override this in the channel mapping."
        if fitting:
            warn(f"{signal.label} {lacks}; its amplitude fits {fitting[0]}, which was assumed. {override}")
            return MICROVOLTS[fitting[0]]
        warn(
            f"{signal.label} {lacks}, and its amplitude fits no unit of voltage. It was scaled to a typical "
            f"SD of {usual} µV, so its amplitudes are not true µV. {override}"
        )
    return usual / sd


def resolve_channels(file: SignalFile, mapping: list[Assignment]) -> tuple[list[Channel], list[Notice]]:
    """Return the channels that a mapping makes of a file, and the warnings about them."""
    check_mapping(file, mapping)
    channels: list[Channel] = []
    sidecar = read_sidecar(file)
    signals = _signals_with_units(file, sidecar)
    warnings = list(sidecar.warnings)
    label_counts = Counter(signal.label for signal in file.signals)
    for index, (signal, assignment) in enumerate(zip(signals, mapping, strict=True)):
        if assignment.kind == OTHER:
            continue
        if signal.problem:
            warnings.append(Notice(Code.SIGNAL_QUALITY, f"{signal.label} was left out: {signal.problem}."))
            continue
        if label_counts[signal.label] > 1:
            text = f"The label {signal.label!r} is repeated; signal {index + 1} is named {assignment.name}."
            warnings.append(Notice(Code.CHANNEL_MAPPING, text))
        if signal.label.isdigit():
            text = f"Signal {signal.label!r} was taken as {assignment.name}; check the mapping."
            warnings.append(Notice(Code.CHANNEL_MAPPING, text))
        for used in (index, assignment.reference):
            if used is not None and sidecar.rows[used].is_bad:
                text = f"{assignment.name}: {sidecar.name} marks {signals[used].label} as bad."
                warnings.append(Notice(Code.SIGNAL_QUALITY, text))
        kind = CHANNEL_KINDS[assignment.kind]
        scale = reference_scale = 1.0
        if kind.is_voltage:
            scale = reference_scale = _scale_to_microvolts(
                file, index, signal, kind, assignment.unit, warnings
            )
            if assignment.reference is not None and assignment.unit == AS_IN_FILE:
                reference_scale = microvolts_per_unit(signals[assignment.reference].unit) or scale
        channels.append(
            Channel(
                assignment.name,
                assignment.kind,
                signal.label,
                signal.rate,
                index,
                scale,
                assignment.reference,
                reference_scale,
            )
        )
    return channels, warnings


def parse_unit(unit: str) -> str:
    """Return the one of `UNIT_CHOICES` that a user's spelling means."""
    for name, scale in MICROVOLTS.items():
        if scale == microvolts_per_unit(unit):
            return name
    if unit not in UNIT_CHOICES:
        raise InputError("--unit", f"{unit!r} is not a unit", "Use uV, mV, V, nV or uncalibrated.")
    return unit


def with_unit(mapping: list[Assignment], unit: str | None) -> list[Assignment]:
    """Return the mapping with every signal's unit overridden, if one is given. Only voltages heed it."""
    if unit is None:
        return mapping
    return [replace(assignment, unit=parse_unit(unit)) for assignment in mapping]
