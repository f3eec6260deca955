"""Parse the channel map, in which a user says what signals are, such as "HB_1=EEG,X5=Chin EMG"."""

import re
from dataclasses import dataclass, replace

from engine.domain.channel_kinds import CHANNEL_KINDS, OTHER
from engine.domain.notices import Code, Notice
from engine.recordings.assignment import Assignment, with_unique_names
from engine.recordings.channel_names import parse_label
from engine.recordings.signals.signal_file import SignalFile
from engine.support.errors import InputError

_SOURCE = "Channel map"
_HOW_TO_WRITE = "Write LABEL=MEANING with commas between, such as HB_1=EEG,X5=Chin EMG."
_NUMBERED_NAME = re.compile(r"(.+) \(\d+\)")


@dataclass(frozen=True)
class ChannelRule:
    """Hold one LABEL=MEANING of a channel map."""

    label: str
    kind: str
    name: str = ""
    """If this is empty, the channel is named by its label."""


def parse_channel_map(text: str) -> list[ChannelRule]:
    """Return a rule for each LABEL=MEANING between commas."""
    rules: dict[str, ChannelRule] = {}
    for entry in filter(str.strip, text.split(",")):
        sides = [side.strip() for side in entry.split("=")]
        if len(sides) != 2 or not all(sides):
            raise InputError(_SOURCE, f"{entry.strip()!r} is not a label and its meaning", _HOW_TO_WRITE)
        label, meaning = sides
        if label.casefold() in rules:
            raise InputError(_SOURCE, f"{label!r} is given twice", "Give each label one meaning.")
        rules[label.casefold()] = _parse_rule(label, meaning)
    if not rules:
        raise InputError(_SOURCE, "it is empty", _HOW_TO_WRITE)
    return list(rules.values())


def _parse_rule(label: str, meaning: str) -> ChannelRule:
    if meaning.lower() in (OTHER, "none"):
        return ChannelRule(label, OTHER)
    for kind in CHANNEL_KINDS.values():
        if meaning.upper() == kind.name.upper():
            return ChannelRule(label, kind.name, kind.usual_name)
    parsed = parse_label(meaning)
    if parsed.kind == OTHER:
        raise InputError(
            _SOURCE,
            f"{meaning!r} is neither a kind of signal nor a channel's name",
            f"Use {', '.join([*CHANNEL_KINDS, OTHER])}, or a name such as C3-M2 or Chin EMG.",
        )
    return ChannelRule(label, parsed.kind, parsed.name)


def _find_signals(file: SignalFile, label: str) -> list[tuple[int, int | None]]:
    """Return the index of each signal with this label, and of its reference.

    If no signal has the label, "A-B" stands for the signal A with the reference B.
    """
    labels = [signal.label.strip().casefold() for signal in file.signals]
    wanted = label.casefold()
    if wanted in labels:
        return [(index, None) for index, candidate in enumerate(labels) if candidate == wanted]
    for dash in re.finditer("-", wanted):  # Either label may have a dash of its own.
        first = wanted[: dash.start()].strip()
        second = wanted[dash.end() :].strip()
        if first != second and first in labels and second in labels:
            return [(labels.index(first), labels.index(second))]
    return []


def _apply_rule(
    file: SignalFile, rule: ChannelRule, index: int, reference: int | None, old: Assignment
) -> Assignment:
    signal = file.signals[index]
    if rule.kind == OTHER:
        return Assignment(signal.label, OTHER, unit=old.unit)
    if reference is None:
        name = rule.name or signal.label
        if name == old.name:  # Confirming a guess keeps the subtraction that its name stands for.
            reference = old.reference
        return Assignment(name, rule.kind, reference, old.unit)
    subtracted = file.signals[reference]
    if subtracted.problem:
        raise InputError(
            file.path,
            f"{subtracted.label!r} cannot be subtracted, as {subtracted.problem}",
            "Name another reference.",
        )
    if subtracted.rate != signal.rate:
        raise InputError(
            file.path,
            f"{signal.label!r} runs at {signal.rate:g} Hz and {subtracted.label!r} at {subtracted.rate:g} Hz",
            "Name a reference with the same rate.",
        )
    return Assignment(rule.name or f"{signal.label}-{subtracted.label}", rule.kind, reference, old.unit)


def with_channel_map(file: SignalFile, mapping: list[Assignment], text: str) -> list[Assignment]:
    """Return the mapping with a channel map's rules applied. Labels that this file lacks are skipped."""
    # Numbers are given afresh, so that a second chin EMG becomes the first when that one is left out.
    changed = [replace(old, name=_without_number(old.name)) for old in mapping]
    matched: set[int] = set()
    for rule in parse_channel_map(text):
        for index, reference in _find_signals(file, rule.label):
            if index in matched:
                raise InputError(
                    file.path,
                    f"the channel map makes two channels of {file.signals[index].label!r}",
                    "Keep one of them; a signal can be the reference of any number.",
                )
            matched.add(index)
            changed[index] = _apply_rule(file, rule, index, reference, changed[index])
    if not matched:
        return list(mapping)
    ranks = []
    for index, old in enumerate(mapping):
        is_guessed = index not in matched
        was_numbered = old.name != changed[index].name
        ranks.append((is_guessed, is_guessed and was_numbered))
    return with_unique_names(changed, file.signals, ranks)


def _without_number(name: str) -> str:
    """Strip the number from a kind's usual name. Any other name may have had its number in the file."""
    numbered = _NUMBERED_NAME.fullmatch(name)
    if numbered and any(numbered[1] == kind.usual_name for kind in CHANNEL_KINDS.values()):
        return numbered[1]
    return name


def unmatched_labels(file: SignalFile, text: str) -> list[str]:
    """Return the labels of a channel map that this file lacks, as they were typed."""
    return [rule.label for rule in parse_channel_map(text) if not _find_signals(file, rule.label)]


def notes_on_unmatched(file: SignalFile, text: str | None) -> list[Notice]:
    """Return a notice for each label of a channel map that this file lacks."""
    labels = unmatched_labels(file, text) if text else []
    return [Notice(Code.CHANNEL_MAPPING, f"--channels names {label!r}, which it lacks.") for label in labels]


def unused_labels(file: SignalFile, mapping: list[Assignment]) -> list[str]:
    """Return the labels of the signals that are neither a channel nor a channel's reference."""
    used: set[int | None] = set()
    for index, (signal, assignment) in enumerate(zip(file.signals, mapping, strict=True)):
        if assignment.kind != OTHER and not signal.problem:
            used |= {index, assignment.reference}
    return [signal.label for index, signal in enumerate(file.signals) if index not in used]
