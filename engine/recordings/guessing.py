"""Guessing what a file's signals are from all its labels together."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

from engine.recordings.assignment import Assignment, is_slow, with_unique_names
from engine.recordings.channel_names import (
    CHIN,
    HEART,
    OTHER,
    USUAL_NAMES,
    ParsedLabel,
    opposite_mastoid,
    parse_label,
    plain_text,
)
from engine.recordings.channel_words import NOT_A_SLEEP_SIGNAL
from engine.recordings.sidecar import SidecarRow
from engine.recordings.signals.signal_file import Signal

_NET_ELECTRODE = re.compile(r"(?:EEG )?(E(\d+)(?:[- ]\w+)?)")
_NOX_CHIN = ("1-2", "1-F", "2-F")


def guess(signals: Sequence[Signal], described: Sequence[SidecarRow]) -> list[Assignment]:
    """`described` is what a sidecar says of each signal."""
    labels = [signal.label.upper() for signal in signals]
    readings = _in_company(signals, [parse_label(signal.label, signal.unit) for signal in signals])
    readings = [_as_described(*facts) for facts in zip(readings, signals, described, strict=True)]
    mapping = [_referenced(at, readings, signals) for at in range(len(signals))]
    found = _chin_pair(readings, signals) or _isruc_auxiliaries(labels, mapping)
    for at, assignment in found.items():
        if described[at].kind != OTHER:
            mapping[at] = assignment
    ranks = [(is_slow(s.rate), reading.is_vague) for s, reading in zip(signals, readings, strict=True)]
    return with_unique_names(mapping, signals, ranks)


def _in_company(signals: Sequence[Signal], alone: list[ParsedLabel]) -> list[ParsedLabel]:
    """Some labels mean one thing or another by what else the file has."""
    labels = [signal.label.upper() for signal in signals]
    numbered = [_NET_ELECTRODE.fullmatch(label) for label in labels]
    # Nox SAS has four eye electrodes, E1 to E4. A net goes on from there, and all of its are on the scalp.
    is_dense_net = any(match and int(match[2]) > 4 for match in numbered)
    has_placed_eeg = any(reading.kind == "EEG" and not reading.is_vague for reading in alone)
    has_chin = any(reading.kind == "EMG" for reading in alone)
    lone_sites = {reading.lone_site for reading in alone}
    counts_inputs = any(re.fullmatch(r"(EEG )?0[3-9]", label) for label in labels)

    readings = []
    for signal, label, match, reading in zip(signals, labels, numbered, alone, strict=True):
        if is_dense_net and match and (reading.kind != OTHER or reading.is_vague):
            name = signal.label if label.startswith("EEG") else f"EEG {match[1]}"
            reading = ParsedLabel(name, "EEG")
        elif has_placed_eeg and re.fullmatch(r"(EEG )?0[12]", label):
            if not counts_inputs and f"O{label[-1]}" not in lone_sites:
                reading = parse_label(f"O{label[-1]}", signal.unit)
        elif has_placed_eeg and re.fullmatch(r"EEG [1-9]\d+(-REF|-LE)?", label):
            reading = replace(reading, kind=OTHER)  # a socket of the headbox that was given no electrode
        elif has_placed_eeg and not has_chin and label in _NOX_CHIN:
            reading = ParsedLabel(CHIN, "EMG")
        readings.append(reading)
    return readings


def _as_described(reading: ParsedLabel, signal: Signal, row: SidecarRow) -> ParsedLabel:
    """A label that places its sensor outranks a type, as converters often call every signal EEG."""
    is_other_muscle = row.kind == "EMG" and NOT_A_SLEEP_SIGNAL.search(plain_text(row.description))
    if row.kind == OTHER or (is_other_muscle and reading.is_vague):
        # A mastoid is often typed MISC or REF, and is still the reference of the others.
        lone_site = reading.lone_site if reading.kind == OTHER else ""
        return replace(reading, name=signal.label, kind=OTHER, lone_site=lone_site, chin_place="")
    if not row.kind or not reading.is_vague or row.kind == reading.kind:
        return reading
    if row.kind == "EEG" and "EMG" in signal.label.upper():
        return reading
    return ParsedLabel(USUAL_NAMES.get(row.kind, signal.label), row.kind, is_vague=True)


def _can_subtract(signal: Signal, reference: Signal) -> bool:
    return reference.rate == signal.rate and not reference.problem


def _referenced(at: int, readings: list[ParsedLabel], signals: Sequence[Signal]) -> Assignment:
    """A lone electrode is referred to the opposite mastoid, if that was recorded in the same way."""
    reading = readings[at]
    if reading.kind != OTHER and reading.lone_site:
        mastoid = opposite_mastoid(reading.lone_site)
        for place, other in enumerate(readings):
            is_alike = other.to_linked_ears == reading.to_linked_ears
            if other.lone_site == mastoid and is_alike and _can_subtract(signals[at], signals[place]):
                return Assignment(f"{reading.name}-{mastoid}", reading.kind, place)
    return Assignment(reading.name or f"Signal {at + 1}", reading.kind)


def _chin_pair(readings: list[ParsedLabel], signals: Sequence[Signal]) -> dict[int, Assignment]:
    """The first two single electrodes of the chin make one channel, and any further one is a spare."""
    muscles = [at for at, reading in enumerate(readings) if reading.kind == "EMG"]
    # Envelopes are not subtracted, and beside a named chin EMG1 and EMG2 may well be the legs.
    fast = [at for at in muscles if not is_slow(signals[at].rate) and not signals[at].problem]
    named = [at for at in fast if not readings[at].is_vague]
    electrodes = [at for at in named or fast if readings[at].chin_place]
    for first, second in combinations(electrodes, 2):
        are_apart = readings[first].chin_place != readings[second].chin_place
        if are_apart and _can_subtract(signals[first], signals[second]):
            spares = {at: Assignment(signals[at].label, OTHER) for at in electrodes}
            return spares | {first: Assignment(CHIN, "EMG", second)}
    return {}


def _isruc_auxiliaries(labels: list[str], mapping: list[Assignment]) -> dict[int, Assignment]:
    """ISRUC's chin and heart follow its EEG, as X1 and X2 or as mere numbers."""
    kinds = [assignment.kind for assignment in mapping]
    if kinds.count("EOG") != 2 or "EEG" not in kinds or "EMG" in kinds or "ECG" in kinds:
        return {}
    after = len(kinds) - kinds[::-1].index("EEG")
    following = labels[after : after + 2]
    if following == ["X1", "X2"] or (len(following) == 2 and all(label.isdigit() for label in following)):
        return {after: Assignment(CHIN, "EMG"), after + 1: Assignment(HEART, "ECG")}
    return {}
