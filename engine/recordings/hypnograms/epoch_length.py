"""How long a file's epochs are, where they begin, and how they become the epochs that are wanted."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from engine.domain.notices import Code, Notice
from engine.domain.stages import Origin, Stage
from engine.recordings import limits
from engine.recordings.errors import EpochLengthError
from engine.recordings.hypnograms.raw import Hypnogram
from engine.recordings.signals.signal_file import Mark
from engine.support.arrays import Array
from engine.support.errors import InputError
from engine.support.words import counted

_USUAL_EPOCHS = (30, 20, 15, 10, 6, 5, 4, 2, 1)
_LONGEST_ROW_SECONDS = 60


def fits(times: Array, seconds: float) -> bool:
    """Whether nearly all these lengths are whole numbers of epochs."""
    off_grid = np.abs(times - seconds * np.round(times / seconds))
    return not len(times) or bool(np.mean(off_grid <= min(1.0, seconds / 10)) >= 0.95)


def _row_length(scored: Sequence[Mark]) -> float | None:
    """The step between marks, if there is one for each epoch rather than for each change."""
    steps = np.diff([mark.onset for mark in scored])
    steps = np.where(steps < 0.9, steps.round(3), steps.round())
    repeats = np.array([a.label == b.label for a, b in pairwise(scored)], bool)
    if not repeats.any():
        return None
    step, count = Counter(steps[repeats].tolist()).most_common(1)[0]
    is_usual = 2 * count >= repeats.sum() and 2 * (steps == step).sum() >= len(steps)
    return step if is_usual and 0.1 <= step <= _LONGEST_ROW_SECONDS else None


def epoch_length(
    path: Path, scored: Sequence[Mark], stated: float | None, wanted: float | None
) -> tuple[float, bool]:
    """The file's epoch length, and whether it marks every epoch rather than every change of stage."""
    if step := _row_length(scored):
        return step, True
    onsets = np.array([mark.onset for mark in scored])
    for seconds in filter(None, (stated, wanted, *_USUAL_EPOCHS)):
        # A crop can cut the first bout short. That is believed only of the usual lengths.
        for first in (0, 1) if len(scored) > 2 and seconds in (stated, wanted, 30, 20) else (0,):
            durations = [mark.duration for mark in scored[first:-1] if mark.duration]
            if fits(np.r_[onsets[first:] - onsets[first], durations], seconds):
                return seconds, False
    raise InputError(path, "its stages do not lie on a grid of epochs", "Export them epoch by epoch.")


def first_epoch_at(scored: Sequence[Mark], seconds: float) -> float:
    """Seconds from the file's zero. If the first mark was cropped in mid-epoch, the second sets the grid."""
    onsets = np.array([mark.onset for mark in scored[:12]])
    anchor = onsets[0]
    if len(onsets) > 1 and not fits(np.diff(onsets[:2]), seconds) and fits(np.diff(onsets[1:]), seconds):
        anchor += (onsets[1] - onsets[0]) % seconds
    if anchor < 0:
        return float(anchor)
    origin = round(float(anchor) % seconds, 6)
    return 0.0 if seconds - origin < min(0.5, seconds / 10) else origin


def _aligned_at(stages: Array, size: int) -> int | None:
    """The row at which groups of `size` begin, if no stage changes within a group."""
    places = np.unique((np.flatnonzero(np.diff(stages)) + 1) % size)
    if len(places) > 1:
        return None
    return int(places[0]) if len(places) else 0


def _gathered(hypnogram: Hypnogram, seconds: float) -> Hypnogram:
    """Short rows as epochs. Where they disagree within one, it takes the stage that fills most of it."""
    size, stages = round(seconds / hypnogram.epoch_seconds), hypnogram.stages
    first, warnings = _aligned_at(stages, size), list(hypnogram.warnings)
    count = max(1, round((len(stages) - (first or 0)) / size))

    def grouped(values: Array, padding: int) -> Array:
        rest = values[first or 0 :][: count * size]
        return np.pad(rest, (0, count * size - len(rest)), constant_values=padding).reshape(count, size)

    groups = grouped(stages, Stage.UNSCORED - 1)
    votes = np.column_stack([(groups == stage).sum(axis=1) for stage in Stage])
    if first is None:
        mixed = int(((votes > 0).sum(axis=1) > 1).sum())
        warnings.append(
            Notice(
                Code.ALIGNMENT,
                f"It has a stage for every {hypnogram.epoch_seconds:g} s. "
                f"Given the stage that fills most of their {seconds:g} s: {counted(mixed, 'epoch')}.",
            )
        )
    elif first:
        warnings.append(
            Notice(
                Code.ALIGNMENT,
                f"Its first {first * hypnogram.epoch_seconds:g} s are no whole epoch, and were left out.",
            )
        )
    origins = hypnogram.origins
    if origins is not None:
        origins = grouped(origins, Origin.SCORER)
        origins = np.where((origins == Origin.MODEL).any(axis=1), Origin.MODEL, origins.max(axis=1)).astype(
            np.int8
        )
    return replace(
        hypnogram,
        stages=np.array(list(Stage), np.int8)[votes.argmax(axis=1)],
        origins=origins,
        epoch_seconds=seconds,
        offset=hypnogram.offset + (first or 0) * hypnogram.epoch_seconds,
        warnings=warnings,
    )


def in_epochs_of(path: Path, hypnogram: Hypnogram, wanted: float | None) -> Hypnogram:
    """Longer epochs are split. Shorter ones are gathered if nothing is lost, or if too short to use."""
    own, stages = hypnogram.epoch_seconds, hypnogram.stages
    is_too_short = own < limits.EPOCH_SECONDS_RANGE[0]
    if wanted is None and own <= 1:
        aligned = (seconds for seconds in (30, 20) if _aligned_at(stages, round(seconds / own)) is not None)
        return _gathered(hypnogram, next(aligned, 30))
    if not wanted or wanted == own:
        return hypnogram
    if own % wanted == 0:
        size = int(own // wanted)
        origins = None if hypnogram.origins is None else np.repeat(hypnogram.origins, size)
        warnings = [
            *hypnogram.warnings,
            Notice(Code.ALIGNMENT, f"Each {own:g} s epoch was split into epochs of {wanted:g} s."),
        ]
        return replace(
            hypnogram,
            stages=np.repeat(stages, size),
            origins=origins,
            epoch_seconds=wanted,
            warnings=warnings,
        )
    size = round(wanted / own)
    if abs(size * own - wanted) < 1e-6:
        is_lossless = _aligned_at(stages, size) is not None and np.count_nonzero(np.diff(stages)) > 2
        if is_too_short or is_lossless:
            return _gathered(hypnogram, wanted)
    raise EpochLengthError.of(path, f"it is scored in epochs of {own:g} s, not {wanted:g} s", _usable(own))


def _usable(own: float) -> float | None:
    """An epoch length that an import accepts, and that this one can be split or gathered into."""
    shortest, longest = limits.EPOCH_SECONDS_RANGE
    lengths = [own, *range(longest, shortest - 1, -1)]
    for seconds in lengths:
        is_accepted = shortest <= seconds <= longest and seconds == int(seconds)
        if is_accepted and (own % seconds == 0 or (own < shortest and seconds % own == 0)):
            return seconds
    return None
