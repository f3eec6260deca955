"""Convert a file's timed labels into a stage for each epoch."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from engine.domain.notices import Code, Notice
from engine.domain.stages import TASKS, Origin, Stage, find_artefacts, scorers_origins
from engine.recordings import limits
from engine.recordings.clock import HOUR, parse_number
from engine.recordings.errors import NoStagesError
from engine.recordings.hypnograms.codes import Codes
from engine.recordings.hypnograms.epoch_length import (
    are_whole_epochs,
    convert_epoch_length,
    first_epoch_onset,
    infer_epoch_length,
)
from engine.recordings.hypnograms.label_meanings import meanings_of, unknown_codes_error
from engine.recordings.hypnograms.plausibility import plausibility_warnings
from engine.recordings.hypnograms.raw import OPEN_END_NOTE, Hypnogram, RawScoring, partial_epoch_note
from engine.recordings.hypnograms.vocabulary import (
    STAGE_OF_NAME,
    finest_task,
    is_artefact_word,
    is_end_marker,
    is_event_word,
    is_spreadsheet_error,
    lights_event,
    mentions_stage,
)
from engine.recordings.signals.signal_file import Mark
from engine.support.arrays import Array
from engine.support.errors import InputError
from engine.support.words import counted

_MIN_UNKNOWN_CODES = 10
_MAX_MARKS_PER_EPOCH = 20
_GRID_TOLERANCE_EPOCHS = 0.02
_SEPARATE_FILES = "Export each scoring to a file of its own."


@dataclass(frozen=True)
class _Grid:
    onset: float
    seconds: float
    marks_every_epoch: bool
    """There is a mark for each epoch, and not only for each change of stage."""


def find_lights(marks: Sequence[Mark]) -> tuple[float | None, float | None]:
    """Return the first lights-off and the last lights-on, in seconds."""
    off = [mark.onset for mark in marks if lights_event(mark.label) == "off"]
    on = [mark.onset for mark in marks if lights_event(mark.label) == "on"]
    return min(off, default=None), max(on, default=None)


def _in_seconds(raw: RawScoring, seconds: float) -> RawScoring:
    marks = []
    for mark in raw.marks:
        onset = mark.onset
        if lights_event(mark.label) == "on":  # It happened within that epoch, which still counts.
            onset += 1
        marks.append(Mark(mark.label, onset * seconds, (mark.duration or 1) * seconds, mark.origin))
    return replace(raw, marks=marks, end=raw.end and raw.end * seconds)


def _end_of_last_stage(
    raw: RawScoring, last: Mark, unknown: list[Mark], lights_on: float | None
) -> float | None:
    end_markers = [mark.onset for mark in unknown if is_end_marker(mark.label)]
    for end in (raw.end, *end_markers, lights_on):
        if end is not None and end > last.onset:
            return end
    return None


def _label_warnings(raw: RawScoring, known: list[Mark], unknown: list[Mark], task: str) -> list[Notice]:
    warnings = []
    if unknown and not raw.has_events:
        text = f"Somnoscope skipped {counted(len(unknown), 'row')} with other events than sleep stages."
        warnings.append(Notice(Code.CONTENT_SKIPPED, text))
    errors = [mark.label for mark in known if is_spreadsheet_error(mark.label)]
    if errors:
        text = f"A spreadsheet error such as {errors[0]} leaves {counted(len(errors), 'row')} unscored."
        warnings.append(Notice(Code.EPOCHS_UNSCORED, text))
    if task != "five-stage":
        classes = ", ".join(TASKS[task].classes)
        text = f"The scoring distinguishes only {classes}, so tasks with more stages leave it out."
        warnings.append(Notice(Code.COARSE_STAGES, text))
    return warnings


def to_hypnogram(
    path: Path, raw: RawScoring, user_codes: Codes, requested_seconds: float | None
) -> Hypnogram:
    """Give the labels their meaning, infer the grid of epochs, and return a stage for each epoch."""
    assumed_seconds = raw.epoch_seconds or requested_seconds or raw.usual_epoch_seconds or 30
    if raw.in_epochs:
        raw = _in_seconds(raw, assumed_seconds)
    marks = [mark for mark in raw.marks if not lights_event(mark.label)]
    marks.sort(key=lambda mark: mark.onset)
    meanings = meanings_of({mark.label for mark in marks}, user_codes, raw.legend)
    stage_of = {label: STAGE_OF_NAME[name] for label, name in meanings.items()}
    known = [mark for mark in marks if mark.label in meanings]
    scored = [mark for mark in known if stage_of[mark.label] >= 0]
    unknown = [mark for mark in marks if mark.label not in meanings]
    if not scored:
        raise _no_stages_error(path, raw, marks, unknown)
    if unknown and raw.in_epochs and not raw.has_events and not raw.ignores_unknown:
        raise unknown_codes_error(path, marks, unknown)

    seconds = assumed_seconds
    marks_every_epoch = False
    if not raw.in_epochs:
        seconds, marks_every_epoch = infer_epoch_length(path, scored, raw.epoch_seconds, requested_seconds)
    if not 0.1 <= seconds <= HOUR:
        raise InputError(path, f"its epochs would last {seconds:g} s", "Check its times and their unit.")
    grid = _Grid(first_epoch_onset(scored, seconds), seconds, marks_every_epoch)
    warnings = list(raw.warnings)
    if raw.usual_epoch_seconds not in (None, requested_seconds):
        text = (
            f"The file states no epoch length, and was read in epochs of {seconds:g} s. "
            f"Files of its kind are usually scored in {raw.usual_epoch_seconds:g} s."
        )
        warnings.append(Notice(Code.ASSUMED_READING, text))
    lights_off, lights_on = find_lights(raw.marks)
    end = _end_of_last_stage(raw, known[-1], unknown, lights_on)
    stages, origins, is_covered = _fill_epochs(path, known, stage_of, grid, end, warnings)
    if not raw.ignores_unknown and (
        possible_stages := _possible_stages(raw, unknown, scored, is_covered, grid)
    ):
        raise unknown_codes_error(path, marks, possible_stages)
    task = min(map(finest_task, meanings.values()), key=lambda name: len(TASKS[name].classes))
    hypnogram = Hypnogram(
        stages,
        seconds,
        grid.onset,
        raw.start,
        raw.by_clock,
        raw.is_utc,
        timed=not raw.in_epochs or raw.epoch_seconds is not None,
        lights_off=lights_off,
        lights_on=lights_on,
        scorer=raw.scorer,
        task=task,
        origins=_stated_origins(known, stages, origins),
        codes=dict(sorted(meanings.items())),
        columns=raw.columns,
        warnings=warnings + _label_warnings(raw, known, unknown, task),
    )
    hypnogram = convert_epoch_length(path, hypnogram, requested_seconds)
    hypnogram.warnings += plausibility_warnings(
        hypnogram.stages,
        hypnogram.epoch_seconds,
        five_stages=task == "five-stage",
        from_numbers=parse_number(scored[0].label) is not None,
    )
    return hypnogram


def _stated_origins(marks: list[Mark], stages: Array, origins: Array) -> Array | None:
    """Return the (epochs,) origins, or None if the file names neither an origin nor an artefact."""
    if any(mark.origin is not None for mark in marks):
        return origins
    is_artefact = find_artefacts(stages, origins)
    return scorers_origins(is_artefact) if is_artefact.any() else None


def _no_stages_error(path: Path, raw: RawScoring, marks: list[Mark], unknown: list[Mark]) -> InputError:
    """Return the error for a file without known stages, which is a question if its labels could be codes."""
    codes = [mark for mark in unknown if not is_event_word(mark.label)]
    steps = np.diff([mark.onset for mark in codes])
    is_evenly_spaced = len(np.unique(steps.round(1))) == 1
    is_on_grid = is_evenly_spaced or any(are_whole_epochs(steps, seconds) for seconds in (30, 20, 5))
    has_enough = len(codes) >= _MIN_UNKNOWN_CODES or not raw.has_events
    if 2 * len(codes) > len(unknown) and is_on_grid and has_enough:
        return unknown_codes_error(path, marks, codes)
    error = NoStagesError(
        path, "it holds no sleep stage", "Export the sleep staging, or check that this is the right file."
    )
    error.lights = find_lights(raw.marks)
    if raw.by_clock:
        error.start = raw.start
    return error


def _epoch_spans(
    path: Path, marks: list[Mark], codes: Array, grid: _Grid, end: float | None
) -> tuple[Array, Array]:
    """Return each mark's first epoch and its number of epochs, both (marks,)."""
    seconds = grid.seconds
    onsets = np.array([mark.onset for mark in marks]) - grid.onset
    durations = np.array([mark.duration or 0.0 for mark in marks])
    if (durations < 0).any():
        raise InputError(path, "a stage has a negative duration", "Correct it, or export the file again.")
    limits.check_duration(path, max((onsets + durations).max(), end or 0) - min(onsets[0], 0))
    is_cropped = onsets < -min(1.0, seconds / 10)
    has_duration = durations > 0
    durations = np.where(is_cropped, durations + onsets, durations)
    onsets = np.where(is_cropped, 0, onsets)
    starts = np.round(onsets / seconds).astype(int)
    if grid.marks_every_epoch:
        # Round step by step, so that rows 30.1 s apart do not drift off the grid.
        scored = np.flatnonzero(codes >= 0)
        starts[scored] = starts[scored[0]] + np.r_[0, np.cumsum(np.round(np.diff(onsets[scored]) / seconds))]
        until_next = np.where(is_cropped, 0, 1)
    elif end is None:
        until_next = np.r_[np.diff(starts), 1]
    else:
        until_next = np.diff(starts, append=round((end - grid.onset) / seconds))
    counts = np.where(has_duration, np.round(durations / seconds).astype(int), until_next)
    is_whole_stage = (codes >= 0) & ~is_cropped
    counts[is_whole_stage] = np.maximum(counts[is_whole_stage], 1)
    return starts, counts


def _fill_epochs(
    path: Path,
    marks: list[Mark],
    stage_of: dict[str, Stage],
    grid: _Grid,
    end: float | None,
    warnings: list[Notice],
) -> tuple[Array, Array, Array]:
    """Return each epoch's stage, origin and whether a mark covers it, all (epochs,). Add to `warnings`."""
    codes = np.array([stage_of[mark.label] for mark in marks], np.int8)
    starts, counts = _epoch_spans(path, marks, codes, grid, end)
    first_scored = marks[int(np.argmax(codes >= 0))]
    cropped_seconds = grid.onset - first_scored.onset
    if cropped_seconds > 1:
        warnings.append(partial_epoch_note(cropped_seconds))
    is_open_ended = not grid.marks_every_epoch and not marks[-1].duration and end is None and codes[-1] >= 0
    if is_open_ended and counts.max() > 1:
        warnings.append(OPEN_END_NOTE)
    counts = np.maximum(counts, 0)
    n_epochs = max(int((starts + counts)[counts > 0].max(initial=0)), 1)
    if counts.sum() > _MAX_MARKS_PER_EPOCH * n_epochs:
        raise InputError(path, "its stages overlap many times over", _SEPARATE_FILES)

    # These two arrays list every pair of a mark and an epoch that it covers.
    mark_index = np.repeat(np.arange(len(marks)), counts)
    epoch = starts[mark_index] + np.arange(len(mark_index)) - (np.cumsum(counts) - counts)[mark_index]
    mark_index = mark_index[epoch >= 0]
    epoch = epoch[epoch >= 0]
    is_covered = np.zeros(n_epochs, bool)
    is_covered[epoch] = True
    origins = np.full(n_epochs, Origin.MODEL, np.int8)
    origins[epoch] = np.array([mark.origin or Origin.SCORER for mark in marks], np.int8)[mark_index]

    marks_artefact = np.array(
        [is_artefact_word(mark.label) and mark.origin != Origin.MODEL for mark in marks]
    )
    artefacts = epoch[marks_artefact[mark_index]]

    pair_codes = codes[mark_index]
    epoch = epoch[pair_codes >= 0]
    pair_codes = pair_codes[pair_codes >= 0]
    stages = np.full(n_epochs, Stage.UNSCORED, np.int8)
    stages[epoch] = pair_codes
    origins[artefacts[stages[artefacts] < 0]] = Origin.REVIEWED
    conflicts = np.unique(epoch[stages[epoch] != pair_codes])
    if len(conflicts) > max(2, n_epochs // 100):
        raise InputError(path, f"{len(conflicts)} epochs have two different stages", _SEPARATE_FILES)
    if len(conflicts):
        stages[conflicts] = Stage.UNSCORED
        text = f"The file has {counted(len(conflicts), 'epoch')} with two different stages, left unscored."
        warnings.append(Notice(Code.EPOCHS_UNSCORED, text))
    n_gaps = int((~is_covered[np.argmax(is_covered) :]).sum())
    if n_gaps:
        text = f"The file has {counted(n_gaps, 'epoch')} without a stage, kept in place as unscored."
        warnings.append(Notice(Code.EPOCHS_UNSCORED, text))
    return stages, origins, is_covered


def _is_near_integer(value: float) -> bool:
    return abs(value - round(value)) < _GRID_TOLERANCE_EPOCHS


def _possible_stages(
    raw: RawScoring, unknown: list[Mark], scored: list[Mark], is_covered: Array, grid: _Grid
) -> list[Mark]:
    """Return the unknown marks that stand where a stage would, and so may be stages in unfamiliar words."""
    has_durations = any(mark.duration for mark in scored)
    lists_changes = not has_durations and not grid.marks_every_epoch
    change_epochs = set()
    if lists_changes:
        change_epochs = {round((mark.onset - grid.onset) / grid.seconds) for mark in scored}
    default_duration = 0 if has_durations else grid.seconds
    candidates = []
    labels_off_grid = set()
    for mark in unknown:
        start = (mark.onset - grid.onset) / grid.seconds
        count = (mark.duration or default_duration) / grid.seconds
        if not (start >= 0 and _is_near_integer(start) and _is_near_integer(count) and round(count) >= 1):
            labels_off_grid.add(mark.label)
        elif is_event_word(mark.label) or is_end_marker(mark.label):
            continue
        elif lists_changes:
            if round(start) not in change_epochs:
                candidates.append(mark)
        elif not is_covered[round(start) : round(start) + round(count)].any():
            candidates.append(mark)
    if lists_changes:
        candidates = [mark for mark in candidates if mark.label not in labels_off_grid]
    if has_durations or not raw.has_events or len(candidates) >= 3:
        return candidates
    # One or two events without a duration can fall on the grid by chance.
    if any(mentions_stage(mark.label) for mark in candidates):
        return candidates
    return []
