"""Infer the length and the start of a file's epochs, and convert them to the requested length."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from engine.domain.notices import Code, Notice
from engine.domain.stages import Origin, Stage, began_as_models, scorers_origins
from engine.recordings import limits
from engine.recordings.errors import EpochLengthError
from engine.recordings.hypnograms.raw import Hypnogram, partial_epoch_note
from engine.recordings.signals.signal_file import Mark
from engine.support.arrays import Array
from engine.support.errors import InputError
from engine.support.words import counted

_STANDARD_LENGTHS = (30, 20)
_OTHER_LENGTHS = (15, 10, 6, 5, 4, 2, 1)
_MAX_ROW_SECONDS = 60


def are_whole_epochs(durations: Array, seconds: float) -> bool:
    """Return whether nearly all these durations are whole numbers of epochs of `seconds`."""
    remainders = np.abs(durations - seconds * np.round(durations / seconds))
    return not len(durations) or bool(np.mean(remainders <= min(1.0, seconds / 10)) >= 0.95)


def _step_between_marks(scored: Sequence[Mark]) -> float | None:
    """Return the step between marks, if there is one for each epoch and not only for each change of stage."""
    steps = np.diff([mark.onset for mark in scored])
    steps = np.where(steps < 0.9, steps.round(3), steps.round())
    repeats = np.array([mark.label == following.label for mark, following in pairwise(scored)], bool)
    if not repeats.any():
        return None
    step, count = Counter(steps[repeats].tolist()).most_common(1)[0]
    is_usual = 2 * count >= repeats.sum() and 2 * (steps == step).sum() >= len(steps)
    if is_usual and 0.1 <= step <= _MAX_ROW_SECONDS:
        return step
    return None


def _lie_on_grid(marks: Sequence[Mark], seconds: float) -> bool:
    onsets = np.array([mark.onset for mark in marks])
    durations = [mark.duration for mark in marks[:-1] if mark.duration]
    return are_whole_epochs(np.r_[onsets - onsets[0], durations], seconds)


def infer_epoch_length(
    path: Path, scored: Sequence[Mark], stated: float | None, requested: float | None
) -> tuple[float, bool]:
    """Return the file's epoch length, and whether it marks every epoch and not only every change of stage."""
    if step := _step_between_marks(scored):
        return step, True
    likely_lengths = (stated, requested, *_STANDARD_LENGTHS)
    for seconds in filter(None, (*likely_lengths, *_OTHER_LENGTHS)):
        # Cropping a recording can cut its first bout short, but that is no excuse for an unlikely length.
        may_be_cropped = len(scored) > 2 and seconds in likely_lengths
        if _lie_on_grid(scored, seconds) or (may_be_cropped and _lie_on_grid(scored[1:], seconds)):
            return seconds, False
    raise InputError(path, "its stages do not lie on a grid of epochs", "Export them epoch by epoch.")


def first_epoch_onset(scored: Sequence[Mark], seconds: float) -> float:
    """Return the start of the grid in the file's time. After a crop in mid-epoch, the second mark sets it."""
    onsets = np.array([mark.onset for mark in scored[:12]])
    steps = np.diff(onsets)
    anchor = onsets[0]
    if len(steps) and not are_whole_epochs(steps[:1], seconds) and are_whole_epochs(steps[1:], seconds):
        anchor += steps[0] % seconds
    if anchor < 0:
        return float(anchor)
    onset = round(float(anchor) % seconds, 6)
    if seconds - onset < min(0.5, seconds / 10):  # It is only a rounding error short of a whole epoch.
        return 0.0
    return onset


def _group_start(stages: Array, size: int) -> int | None:
    """Return the row at which groups of `size` rows must begin so that no stage changes within one."""
    phases = np.unique((np.flatnonzero(np.diff(stages)) + 1) % size)
    if len(phases) > 1:
        return None
    return int(phases[0]) if len(phases) else 0


def _merge_epochs(hypnogram: Hypnogram, seconds: float) -> Hypnogram:
    """Merge short epochs into longer ones. Where they disagree, the stage that fills most of it wins."""
    row_seconds = hypnogram.epoch_seconds
    size = round(seconds / row_seconds)
    aligned_start = _group_start(hypnogram.stages, size)
    first = aligned_start or 0
    n_epochs = max(1, round((len(hypnogram.stages) - first) / size))

    def grouped(values: Array, padding: int) -> Array:
        rows = values[first:][: n_epochs * size]
        return np.pad(rows, (0, n_epochs * size - len(rows)), constant_values=padding).reshape(n_epochs, size)

    groups = grouped(hypnogram.stages, Stage.UNSCORED - 1)  # The padding is no stage, and so has no vote.
    votes = np.column_stack([(groups == stage).sum(axis=1) for stage in Stage])
    warnings = list(hypnogram.warnings)
    if aligned_start is None:
        n_mixed = int(((votes > 0).sum(axis=1) > 1).sum())
        text = (
            f"The file has a stage for every {row_seconds:g} s. In {counted(n_mixed, 'epoch')} these differ, "
            f"and the stage that fills most of the {seconds:g} s was used."
        )
        warnings.append(Notice(Code.ALIGNMENT, text))
    elif first:
        warnings.append(partial_epoch_note(first * row_seconds))
    stages = np.array(list(Stage), np.int8)[votes.argmax(axis=1)]
    origins = hypnogram.origins
    if origins is not None and not began_as_models(hypnogram.stages, origins):
        origins = scorers_origins(grouped(origins, Origin.SCORER).any(axis=1) & (stages < 0))
    elif origins is not None:
        origins = grouped(origins, Origin.SCORER)
        has_model_label = (origins == Origin.MODEL).any(axis=1)
        origins = np.where(has_model_label, Origin.MODEL, origins.max(axis=1)).astype(np.int8)
    return replace(
        hypnogram,
        stages=stages,
        origins=origins,
        epoch_seconds=seconds,
        offset=hypnogram.offset + first * row_seconds,
        warnings=warnings,
    )


def _split_epochs(hypnogram: Hypnogram, seconds: float) -> Hypnogram:
    size = int(hypnogram.epoch_seconds // seconds)
    text = f"Each {hypnogram.epoch_seconds:g} s epoch was split into epochs of {seconds:g} s."
    return replace(
        hypnogram,
        stages=np.repeat(hypnogram.stages, size),
        origins=None if hypnogram.origins is None else np.repeat(hypnogram.origins, size),
        epoch_seconds=seconds,
        warnings=[*hypnogram.warnings, Notice(Code.ALIGNMENT, text)],
    )


def convert_epoch_length(path: Path, hypnogram: Hypnogram, requested: float | None) -> Hypnogram:
    """Split longer epochs. Merge shorter ones if that loses nothing, or if they are too short to use."""
    native = hypnogram.epoch_seconds
    stages = hypnogram.stages
    if requested is None and native <= 1:
        for seconds in _STANDARD_LENGTHS:
            if _group_start(stages, round(seconds / native)) is not None:
                return _merge_epochs(hypnogram, seconds)
        return _merge_epochs(hypnogram, _STANDARD_LENGTHS[0])
    if not requested or requested == native:
        return hypnogram
    if native % requested == 0:
        return _split_epochs(hypnogram, requested)
    size = round(requested / native)
    if abs(size * native - requested) < 1e-6:
        is_too_short = native < limits.EPOCH_SECONDS_RANGE[0]
        is_lossless = _group_start(stages, size) is not None and np.count_nonzero(np.diff(stages)) > 2
        if is_too_short or is_lossless:
            return _merge_epochs(hypnogram, requested)
    cause = f"it is scored in epochs of {native:g} s, not {requested:g} s"
    raise EpochLengthError.of(path, cause, _importable_length(native))


def _importable_length(native: float) -> float | None:
    """Return an epoch length that an import accepts, and that this one can be split or merged into."""
    shortest, longest = limits.EPOCH_SECONDS_RANGE
    for seconds in (native, *range(longest, shortest - 1, -1)):
        is_accepted = shortest <= seconds <= longest and seconds == int(seconds)
        if is_accepted and (native % seconds == 0 or (native < shortest and seconds % native == 0)):
            return seconds
    return None
