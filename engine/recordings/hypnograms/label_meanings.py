"""Which stage each of a file's labels is, and the questions that unknown ones raise."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from engine.recordings.errors import UnknownCodesError
from engine.recordings.hypnograms.codes import PRESETS, Codes, code_key, parse_stage_codes
from engine.recordings.hypnograms.vocabulary import name_of_word
from engine.recordings.signals.signal_file import Mark

_NREM_BY_NUMBER = {"1": "N1", "2": "N2", "3": "N3", "4": "N3"}


def meanings_of(labels: set[str], answers: Codes, legend: Codes) -> Codes:
    """The user's answers outrank the file's legend, and that outranks our own vocabulary."""
    given = legend | answers
    spelled = {label: name_of_word(label) for label in labels}
    known = {label: name for label in labels if (name := given.get(code_key(label), spelled[label]))}
    names = set(spelled.values())
    if {"W", "REM"} <= names and not names & {"N1", "N2", "N3", "NREM"}:
        # With wake and REM spelled out, 1 to 4 can only be the NREM stages.
        for label in labels:
            if code_key(label) in _NREM_BY_NUMBER:
                known.setdefault(label, _NREM_BY_NUMBER[code_key(label)])
    return known


def question_about(path: Path, marks: Sequence[Mark], unknown: Sequence[Mark]) -> UnknownCodesError:
    counts = Counter(mark.label for mark in unknown)
    names = sorted(counts)
    listed = ", ".join(f"{name[:30]!r} ({counts[name]}×)" for name in names[:12])
    keys = sorted(set(map(code_key, names)))
    pairs = ",".join(f"{key[:60]}=STAGE" for key in keys[:12])
    presets = [name for name in PRESETS if set(keys) <= set(parse_stage_codes(name))]
    cause = "the file does not say which stages these codes are"
    error = UnknownCodesError(
        path,
        f"{cause}: {listed}",
        f'Sources differ (REM can be 1, 2, 4 or 5), so give the stage codes: --stage-codes "{pairs}", where '
        "STAGE is W, N1, N2, N3, REM, NREM or ?."
        + (f" These presets have such codes: {', '.join(presets)}." if presets else ""),
        on_page="Say what they mean under Add recordings on the Cohort page.",
    )
    error.labels, error.unknown = tuple(mark.label for mark in marks), tuple(names)
    error.cause_without_labels = cause
    return error
