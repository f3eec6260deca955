"""Guess a file's channel mapping from all its labels together."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

from engine.domain.channel_kinds import CHANNEL_KINDS, ECG, EEG, EMG, EOG, OTHER, is_auxiliary, is_slow
from engine.recordings.assignment import Assignment, with_unique_names
from engine.recordings.channel_names import ParsedLabel, normalise_label, opposite_mastoid, parse_label
from engine.recordings.channel_words import DEVICE_SIGNAL, NOT_FOR_STAGING
from engine.recordings.sidecar import SidecarRow
from engine.recordings.signals.signal_file import Signal

_NET_ELECTRODE = re.compile(r"(?:EEG )?(E(\d+)(?:[- ]\w+)?)")
_NOX_EYE_ELECTRODES = 4
_NOX_CHIN = ("1-2", "1-F", "2-F")


def guess_assignments(signals: Sequence[Signal], sidecar_rows: Sequence[SidecarRow]) -> list[Assignment]:
    """Return an assignment for each signal, from the labels, the units and each signal's row of a sidecar."""
    parsed = _parse_in_context(signals)
    parsed = list(map(_apply_sidecar, parsed, signals, sidecar_rows))
    mapping = [_assign_with_reference(index, parsed, signals) for index in range(len(signals))]
    overrides = _chin_pair(parsed, signals) or _isruc_chin_and_heart(signals, mapping)
    for index, assignment in overrides.items():
        sidecar_kind = sidecar_rows[index].kind
        if sidecar_kind != OTHER and not is_auxiliary(sidecar_kind):
            mapping[index] = assignment
    ranks = [(is_slow(signal.rate), label.is_vague) for signal, label in zip(signals, parsed, strict=True)]
    return with_unique_names(mapping, signals, ranks)


def _parse_in_context(signals: Sequence[Signal]) -> list[ParsedLabel]:
    """Parse each label, including those whose meaning depends on what else the file has."""
    alone = [parse_label(signal.label, signal.unit) for signal in signals]
    labels = [signal.label.upper() for signal in signals]
    net_electrodes = [_NET_ELECTRODE.fullmatch(label) for label in labels]
    # Nox SAS has the eye electrodes E1 to E4. A dense net numbers on from there, and lies on the scalp.
    is_dense_net = any(match and int(match[2]) > _NOX_EYE_ELECTRODES for match in net_electrodes)
    has_placed_eeg = any(parsed.kind == EEG.name and not parsed.is_vague for parsed in alone)
    has_chin = any(parsed.kind == EMG.name for parsed in alone)
    lone_sites = {parsed.lone_site for parsed in alone}
    has_numbered_inputs = any(re.fullmatch(r"(EEG )?0[3-9]", label) for label in labels)

    in_context = []
    for signal, label, net_electrode, parsed in zip(signals, labels, net_electrodes, alone, strict=True):
        if is_dense_net and net_electrode and (parsed.kind != OTHER or parsed.is_vague):
            name = signal.label if label.startswith("EEG") else f"EEG {net_electrode[1]}"
            parsed = ParsedLabel(name, EEG.name)
        elif has_placed_eeg and re.fullmatch(r"(EEG )?0[12]", label):
            occipital_site = f"O{label[-1]}"
            if not has_numbered_inputs and occipital_site not in lone_sites:
                parsed = parse_label(occipital_site, signal.unit)
        elif has_placed_eeg and re.fullmatch(r"EEG [1-9]\d+(-REF|-LE)?", label):
            parsed = replace(parsed, kind=OTHER)  # It is a socket of the headbox that was given no electrode.
        elif has_placed_eeg and not has_chin and label in _NOX_CHIN:
            parsed = ParsedLabel(EMG.usual_name, EMG.name)
        in_context.append(parsed)
    return in_context


def _apply_sidecar(parsed: ParsedLabel, signal: Signal, row: SidecarRow) -> ParsedLabel:
    """Let a sidecar's type decide only for a vague label, as converters often call every signal EEG."""
    if is_auxiliary(parsed.kind):  # BIDS has no type for many of these, and calls them MISC.
        return parsed
    description = normalise_label(row.description)
    describes_other_signal = NOT_FOR_STAGING.search(description) or DEVICE_SIGNAL.search(description)
    is_other_muscle = row.kind == EMG.name and describes_other_signal and parsed.is_vague
    if row.kind == OTHER or is_auxiliary(row.kind) or is_other_muscle:
        name = signal.label
        kind = OTHER
        if is_auxiliary(row.kind):
            name = CHANNEL_KINDS[row.kind].usual_name or name
            kind = row.kind
        # A mastoid is often typed MISC or REF, and is still the reference of the others.
        lone_site = parsed.lone_site if parsed.kind == OTHER else ""
        return replace(parsed, name=name, kind=kind, lone_site=lone_site, chin_place="")
    if not row.kind or not parsed.is_vague or row.kind == parsed.kind:
        return parsed
    if row.kind == EEG.name and "EMG" in signal.label.upper():
        return parsed
    return ParsedLabel(CHANNEL_KINDS[row.kind].usual_name or signal.label, row.kind, is_vague=True)


def _can_subtract(signal: Signal, reference: Signal) -> bool:
    return reference.rate == signal.rate and not reference.problem


def _assign_with_reference(index: int, labels: list[ParsedLabel], signals: Sequence[Signal]) -> Assignment:
    """Refer a lone electrode to the opposite mastoid, if that was recorded in the same way."""
    parsed = labels[index]
    if parsed.kind != OTHER and parsed.lone_site:
        mastoid = opposite_mastoid(parsed.lone_site)
        for reference, candidate in enumerate(labels):
            is_mastoid = candidate.lone_site == mastoid and candidate.to_linked_ears == parsed.to_linked_ears
            if is_mastoid and _can_subtract(signals[index], signals[reference]):
                return Assignment(f"{parsed.name}-{mastoid}", parsed.kind, reference)
    return Assignment(parsed.name or f"Signal {index + 1}", parsed.kind)


def _chin_pair(labels: list[ParsedLabel], signals: Sequence[Signal]) -> dict[int, Assignment]:
    """Make one channel of the first two single electrodes of the chin, and leave out any spare one."""
    waveforms = []
    for index, signal in enumerate(signals):
        # Envelopes cannot be subtracted.
        if labels[index].kind == EMG.name and not is_slow(signal.rate) and not signal.problem:
            waveforms.append(index)
    # Beside a label that names the chin, EMG1 and EMG2 may well be the legs.
    named_chin = [index for index in waveforms if not labels[index].is_vague]
    electrodes = [index for index in named_chin or waveforms if labels[index].chin_place]
    for first, second in combinations(electrodes, 2):
        are_apart = labels[first].chin_place != labels[second].chin_place
        if are_apart and _can_subtract(signals[first], signals[second]):
            spares = {index: Assignment(signals[index].label, OTHER) for index in electrodes}
            return spares | {first: Assignment(EMG.usual_name, EMG.name, second)}
    return {}


def _isruc_chin_and_heart(signals: Sequence[Signal], mapping: list[Assignment]) -> dict[int, Assignment]:
    """Find ISRUC's chin EMG and ECG, which follow its EEG and are labelled X1 and X2, or with numbers."""
    kinds = [assignment.kind for assignment in mapping]
    if kinds.count(EOG.name) != 2 or EEG.name not in kinds or EMG.name in kinds or ECG.name in kinds:
        return {}
    after_eeg = len(kinds) - kinds[::-1].index(EEG.name)
    following = [signal.label.upper() for signal in signals[after_eeg : after_eeg + 2]]
    are_numbers = len(following) == 2 and all(map(str.isdigit, following))
    if following == ["X1", "X2"] or are_numbers:
        return {
            after_eeg: Assignment(EMG.usual_name, EMG.name),
            after_eeg + 1: Assignment(ECG.usual_name, ECG.name),
        }
    return {}
