"""Decide which stage each of a file's labels is, and ask about the unknown ones."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from engine.recordings.errors import UnknownCodesError
from engine.recordings.hypnograms.codes import PRESETS, Codes, code_key, parse_stage_codes
from engine.recordings.hypnograms.vocabulary import stage_name_of
from engine.recordings.signals.signal_file import Mark

_NREM_BY_NUMBER = {"1": "N1", "2": "N2", "3": "N3", "4": "N3"}
_MAX_LISTED_CODES = 12


def meanings_of(labels: set[str], user_codes: Codes, legend: Codes) -> Codes:
    """Return each known label's stage name: by the user's codes, the file's legend, or our vocabulary."""
    codes = legend | user_codes
    by_vocabulary = {label: stage_name_of(label) for label in labels}
    spelled_out = set(by_vocabulary.values())
    if {"W", "REM"} <= spelled_out and not spelled_out & {"N1", "N2", "N3", "NREM"}:
        # With wake and REM spelled out, 1 to 4 can only be the NREM stages.
        codes = _NREM_BY_NUMBER | codes
    meanings = {}
    for label in labels:
        if name := codes.get(code_key(label), by_vocabulary[label]):
            meanings[label] = name
    return meanings


def unknown_codes_error(path: Path, marks: Sequence[Mark], unknown: Sequence[Mark]) -> UnknownCodesError:
    """Return the error that asks which stages the `unknown` ones among a file's `marks` are."""
    counts = Counter(mark.label for mark in unknown)
    labels = sorted(counts)
    listing = ", ".join(f"{label[:30]!r} ({counts[label]}×)" for label in labels[:_MAX_LISTED_CODES])
    keys = sorted(set(map(code_key, labels)))
    pairs = ",".join(f"{key[:60]}=STAGE" for key in keys[:_MAX_LISTED_CODES])
    remedy = (
        f'Sources differ (REM can be 1, 2, 4 or 5), so give the stage codes: --stage-codes "{pairs}", where '
        "STAGE is W, N1, N2, N3, REM, NREM or ?."
    )
    presets = [name for name in PRESETS if set(keys) <= set(parse_stage_codes(name))]
    if presets:
        remedy += f" These presets have such codes: {', '.join(presets)}."
    cause = "the file does not say which stages these codes are"
    error = UnknownCodesError(
        path,
        f"{cause}: {listing}",
        remedy,
        on_page="Say what they mean under Add recordings on the Cohort page.",
    )
    error.cause_without_labels = cause
    error.labels = tuple(mark.label for mark in marks)
    error.unknown = tuple(labels)
    return error
