"""Which signals of a file make which channels, and how each becomes µV."""

import hashlib
import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from engine.domain.notices import Code, Notice
from engine.recordings.assignment import AS_IN_FILE, SLOW_RATE_HZ, Assignment
from engine.recordings.channel_names import KINDS, OTHER
from engine.recordings.guessing import guess
from engine.recordings.sidecar import Sidecar, SidecarRow, read_sidecar
from engine.recordings.signals.signal_file import Signal, SignalFile
from engine.support.arrays import Array
from engine.support.errors import ChannelMappingError, InputError

MICROVOLTS = {"µV": 1.0, "mV": 1e3, "V": 1e6, "nV": 1e-3}
UNCALIBRATED = "uncalibrated"
UNIT_CHOICES = (AS_IN_FILE, *MICROVOLTS, UNCALIBRATED)

# The SD in µV of a typical stretch: lowest plausible, usual, highest plausible. Each range is narrower
# than the factor of 1000 between units, so at most one unit fits.
AMPLITUDES = {"EEG": (2, 20, 100), "EOG": (2, 25, 300), "EMG": (0.2, 4, 150), "ECG": (10, 150, 3000)}


@dataclass(frozen=True)
class Channel:
    name: str
    kind: str
    label: str
    rate: float
    index: int
    scale: float
    reference: int | None = None
    reference_scale: float = 1.0

    @property
    def is_calibrated(self) -> bool:
        """False for one of unknown unit, which was scaled to a typical amplitude."""
        return self.scale in MICROVOLTS.values()

    @property
    def derivation(self) -> str:
        """All that its samples depend on, such as "EEG 3×1.0 - 5×1.0": a channel may be renamed freely."""
        own = f"{self.kind} {self.index}×{float(self.scale)!r}"
        if self.reference is None:
            return own
        return f"{own} - {self.reference}×{float(self.reference_scale)!r}"

    def read(self, file: SignalFile, start: float = 0, stop: float | None = None) -> Array:
        """The derivation in µV."""
        values = file.read(self.index, start, stop)
        values *= self.scale
        if self.reference is not None:
            values -= file.read(self.reference, start, stop) * self.reference_scale
        return values


def signals_with_units(file: SignalFile, sidecar: Sidecar) -> list[Signal]:
    """The file's signals, with the sidecar's unit wherever the header has none."""
    signals = []
    for signal, row in zip(file.signals, sidecar.signals, strict=True):
        if row.unit and signal.unit.lower() in ("", "n/a", "?", "-"):
            signal = replace(signal, unit=row.unit)
        signals.append(signal)
    return signals


def montage_key(file: SignalFile) -> str:
    """Equal for files that one mapping fits. A sidecar counts only where it changes what is understood."""
    sidecar = read_sidecar(file)
    signals = signals_with_units(file, sidecar)
    facts: list[tuple[str, ...]] = [(signal.label, signal.unit) for signal in signals]
    if any(row.kind for row in sidecar.signals):
        kinds = tuple(assignment.kind for assignment in guess(signals, sidecar.signals))
        if kinds != tuple(assignment.kind for assignment in guess(signals, [SidecarRow()] * len(signals))):
            facts.append(kinds)
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]


def guess_mapping(file: SignalFile) -> list[Assignment]:
    """From the labels, and from a BIDS channels.tsv if the file has one."""
    sidecar = read_sidecar(file)
    return guess(signals_with_units(file, sidecar), sidecar.signals)


def check_mapping(file: SignalFile, mapping: list[Assignment]) -> None:
    def refuse(cause: str) -> InputError:
        return ChannelMappingError(file.path, cause, "Correct the channel mapping.")

    if len(mapping) != len(file.signals):
        raise refuse(f"the mapping has {len(mapping)} signals and the file {len(file.signals)}")
    names = [assignment.name for assignment in mapping if assignment.kind != OTHER]
    for signal, assignment in zip(file.signals, mapping, strict=True):
        if assignment.kind not in (*KINDS, OTHER) or assignment.unit not in UNIT_CHOICES:
            raise refuse(f"{signal.label!r} has an unknown kind or unit")
        if assignment.kind != OTHER and (not assignment.name.strip() or names.count(assignment.name) > 1):
            raise refuse(f"{signal.label!r} needs a name of its own, not {assignment.name!r}")
        if assignment.reference is not None and file.signals[assignment.reference].rate != signal.rate:
            raise refuse(f"{signal.label!r} and its reference have different rates")


def microvolts_per_unit(unit: str) -> float | None:
    """The factor to µV of a unit as a header writes it."""
    word = (
        unit.strip().lower().replace("μ", "u").replace("µ", "u").replace("micro", "u").replace("milli", "m")
    )
    word = re.sub(r"olts?$", "", word.removeprefix("â"))
    return {"uv": 1.0, "mv": 1e3, "v": 1e6, "nv": 1e-3}.get(word)


def typical_sd(file: SignalFile, index: int) -> float:
    """The median SD of 5 s stretches spread over the recording; 0 if all are flat."""
    starts = np.linspace(0, max(file.seconds - 5, 0), 40)
    stretches = [file.read(index, start, min(start + 5, file.seconds)) for start in starts]
    spreads = [values.std() for values in stretches if len(values) and np.ptp(values) > 0]
    return float(np.median(spreads)) if spreads else 0.0


def _scale(
    file: SignalFile, index: int, signal: Signal, kind: str, unit: str, warnings: list[Notice]
) -> float:
    if unit in MICROVOLTS:
        return MICROVOLTS[unit]
    spread = typical_sd(file, index)
    lowest, usual, highest = AMPLITUDES[kind]
    stated = microvolts_per_unit(signal.unit)
    if not spread:
        return stated or 1.0
    if unit == AS_IN_FILE and stated:
        # A slow channel is an envelope, whose spread says nothing of its unit.
        if signal.rate >= SLOW_RATE_HZ and not lowest <= spread * stated <= highest:
            warnings.append(
                Notice(
                    Code.AMPLITUDE_UNIT,
                    f"{signal.label}: read in {signal.unit}, its SD is {spread * stated:.3g} µV, implausible "
                    f"for {kind}. If the unit is wrong, set it in the channel mapping or with --unit.",
                )
            )
        return stated
    if unit == AS_IN_FILE:
        lacks = f"has the unknown unit {signal.unit!r}" if signal.unit else "has no unit"
        fitting = [name for name, scale in MICROVOLTS.items() if lowest <= spread * scale <= highest]
        override = "Override this in the channel mapping or with --unit."
        if fitting:
            warnings.append(
                Notice(
                    Code.AMPLITUDE_UNIT,
                    f"{signal.label} {lacks}; its amplitude fits {fitting[0]}, which was assumed. {override}",
                )
            )
            return MICROVOLTS[fitting[0]]
        warnings.append(
            Notice(
                Code.AMPLITUDE_UNIT,
                f"{signal.label} {lacks}, and its amplitude fits none. It was scaled to a typical SD of "
                f"{usual} µV, so its amplitudes are not true µV. {override}",
            )
        )
    return usual / spread


def resolve_channels(file: SignalFile, mapping: list[Assignment]) -> tuple[list[Channel], list[Notice]]:
    """The file's EEG, EOG, chin EMG and ECG, and warnings about them."""
    check_mapping(file, mapping)
    channels: list[Channel] = []
    sidecar = read_sidecar(file)
    signals, warnings = signals_with_units(file, sidecar), list(sidecar.warnings)
    repeats = Counter(signal.label for signal in file.signals)
    for at, (signal, assignment) in enumerate(zip(signals, mapping, strict=True)):
        if assignment.kind == OTHER:
            continue
        if signal.problem:
            warnings.append(Notice(Code.SIGNAL_QUALITY, f"{signal.label} was left out: {signal.problem}."))
            continue
        if repeats[signal.label] > 1:
            warnings.append(
                Notice(
                    Code.CHANNEL_MAPPING,
                    f"The label {signal.label!r} is repeated; signal {at + 1} is named {assignment.name}.",
                )
            )
        if signal.label.isdigit():
            warnings.append(
                Notice(
                    Code.CHANNEL_MAPPING,
                    f"Signal {signal.label!r} was taken as {assignment.name}; check the mapping.",
                )
            )
        for used in (at, assignment.reference):
            if used is not None and sidecar.signals[used].is_bad:
                warnings.append(
                    Notice(
                        Code.SIGNAL_QUALITY,
                        f"{assignment.name}: {sidecar.name} marks {signals[used].label} as bad.",
                    )
                )
        scale = reference_scale = _scale(file, at, signal, assignment.kind, assignment.unit, warnings)
        if assignment.reference is not None and assignment.unit == AS_IN_FILE:
            reference_scale = microvolts_per_unit(signals[assignment.reference].unit) or scale
        channels.append(
            Channel(
                assignment.name,
                assignment.kind,
                signal.label,
                signal.rate,
                at,
                scale,
                assignment.reference,
                reference_scale,
            )
        )
    return channels, warnings


def parse_unit(unit: str) -> str:
    """One of `UNIT_CHOICES`, however a user spelled it."""
    name = next((name for name, scale in MICROVOLTS.items() if scale == microvolts_per_unit(unit)), unit)
    if name not in UNIT_CHOICES:
        raise InputError("--unit", f"{unit!r} is not a unit", "Use uV, mV, V, nV or uncalibrated.")
    return name


def with_unit(mapping: list[Assignment], unit: str | None) -> list[Assignment]:
    """The mapping with every signal's unit overridden, if a unit is given."""
    if unit is None:
        return mapping
    return [replace(assignment, unit=parse_unit(unit)) for assignment in mapping]
