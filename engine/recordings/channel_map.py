"""A user's own word on what signals are, such as "HB_1=EEG,X5=Chin EMG"."""

import re
from dataclasses import dataclass, replace

from engine.domain.notices import Code, Notice
from engine.recordings.assignment import Assignment, with_unique_names
from engine.recordings.channel_names import CHIN, HEART, KINDS, OTHER, USUAL_NAMES, parse_label
from engine.recordings.signals.signal_file import SignalFile
from engine.support.errors import InputError

_SOURCE = "Channel map"
_NUMBERED = re.compile(rf"({CHIN}|{HEART}) \(\d+\)")


@dataclass(frozen=True)
class ChannelRule:
    label: str
    kind: str
    name: str = ""
    """Empty if the channel is to be named by its label."""


def parse_channel_map(text: str) -> list[ChannelRule]:
    """One rule for each LABEL=MEANING between commas."""
    example = "Write LABEL=MEANING with commas between, such as HB_1=EEG,X5=Chin EMG."
    rules: dict[str, ChannelRule] = {}
    for entry in filter(str.strip, text.split(",")):
        sides = [side.strip() for side in entry.split("=")]
        if len(sides) != 2 or not all(sides):
            raise InputError(_SOURCE, f"{entry.strip()!r} is not a label and its meaning", example)
        label, meaning = sides
        if label.casefold() in rules:
            raise InputError(_SOURCE, f"{label!r} is given twice", "Give each label one meaning.")
        rules[label.casefold()] = _rule(label, meaning)
    if not rules:
        raise InputError(_SOURCE, "it is empty", example)
    return list(rules.values())


def _rule(label: str, meaning: str) -> ChannelRule:
    if meaning.lower() in (OTHER, "none"):
        return ChannelRule(label, OTHER)
    if (kind := meaning.upper()) in KINDS:
        return ChannelRule(label, kind, USUAL_NAMES.get(kind, ""))
    reading = parse_label(meaning)
    if reading.kind == OTHER:
        raise InputError(
            _SOURCE,
            f"{meaning!r} is neither a kind of signal nor a channel's name",
            "Use EEG, EOG, EMG, ECG, other, or a name such as C3-M2 or Chin EMG.",
        )
    return ChannelRule(label, reading.kind, reading.name)


def _signals_named(file: SignalFile, label: str) -> list[tuple[int, int | None]]:
    """Each signal with this label; failing that, the signal and the reference that "A-B" stands for."""
    labels, wanted = [signal.label.strip().casefold() for signal in file.signals], label.casefold()
    if wanted in labels:
        return [(at, None) for at, own in enumerate(labels) if own == wanted]
    for dash in re.finditer("-", wanted):  # either label may have a dash of its own
        first, second = wanted[: dash.start()].strip(), wanted[dash.end() :].strip()
        if first != second and first in labels and second in labels:
            return [(labels.index(first), labels.index(second))]
    return []


def _assigned(
    file: SignalFile, rule: ChannelRule, at: int, reference: int | None, old: Assignment
) -> Assignment:
    signal = file.signals[at]
    if rule.kind == OTHER:
        return Assignment(signal.label, OTHER, unit=old.unit)
    if reference is None:
        name = rule.name or signal.label
        # Confirming a guess keeps the subtraction that its name stands for.
        return Assignment(name, rule.kind, old.reference if name == old.name else None, old.unit)
    other = file.signals[reference]
    if other.problem:
        raise InputError(
            file.path, f"{other.label!r} cannot be subtracted, as {other.problem}", "Name another reference."
        )
    if other.rate != signal.rate:
        raise InputError(
            file.path,
            f"{signal.label!r} runs at {signal.rate:g} Hz and {other.label!r} at {other.rate:g} Hz",
            "Name a reference with the same rate.",
        )
    return Assignment(rule.name or f"{signal.label}-{other.label}", rule.kind, reference, old.unit)


def with_channel_map(file: SignalFile, mapping: list[Assignment], text: str) -> list[Assignment]:
    """The mapping with the map's rules applied. Labels that this file lacks are skipped."""
    # Numbers are given afresh, so that a second chin becomes the chin when the first is left out.
    changed = [replace(old, name=_without_number(old.name)) for old in mapping]
    ruled: set[int] = set()
    for rule in parse_channel_map(text):
        for at, reference in _signals_named(file, rule.label):
            if at in ruled:
                raise InputError(
                    file.path,
                    f"the channel map makes two channels of {file.signals[at].label!r}",
                    "Keep one of them; a signal can be the reference of any number.",
                )
            ruled.add(at)
            changed[at] = _assigned(file, rule, at, reference, changed[at])
    if not ruled:
        return list(mapping)
    ranks = [
        (False, False) if at in ruled else (True, old.name != changed[at].name)
        for at, old in enumerate(mapping)
    ]
    return with_unique_names(changed, file.signals, ranks)


def _without_number(name: str) -> str:
    match = _NUMBERED.fullmatch(name)
    return match[1] if match else name


def unmatched_labels(file: SignalFile, text: str) -> list[str]:
    """The map's labels that this file lacks, as they were typed."""
    return [rule.label for rule in parse_channel_map(text) if not _signals_named(file, rule.label)]


def notes_on_unmatched(file: SignalFile, text: str | None) -> list[Notice]:
    labels = unmatched_labels(file, text) if text else []
    return [Notice(Code.CHANNEL_MAPPING, f"--channels names {label!r}, which it lacks.") for label in labels]


def unused_labels(file: SignalFile, mapping: list[Assignment]) -> list[str]:
    """The labels that are neither a channel nor some channel's reference."""
    used: set[int | None] = set()
    for at, (signal, assignment) in enumerate(zip(file.signals, mapping, strict=True)):
        if assignment.kind != OTHER and not signal.problem:
            used |= {at, assignment.reference}
    return [signal.label for at, signal in enumerate(file.signals) if at not in used]
