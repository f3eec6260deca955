"""From labelled moments to a stage for each epoch."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from engine.domain.notices import Code, Notice
from engine.domain.stages import TASKS, Origin, Stage
from engine.recordings import limits
from engine.recordings.clock import parse_number
from engine.recordings.errors import NoStagesError
from engine.recordings.hypnograms.codes import Codes
from engine.recordings.hypnograms.epoch_length import epoch_length, first_epoch_at, fits, in_epochs_of
from engine.recordings.hypnograms.label_meanings import meanings_of, question_about
from engine.recordings.hypnograms.plausibility import unlike_sleep
from engine.recordings.hypnograms.raw import Hypnogram, RawScoring
from engine.recordings.hypnograms.vocabulary import (
    STAGE_OF_NAME,
    finest_task,
    is_ending,
    is_event_word,
    is_spreadsheet_error,
    lights_event,
    says_stage,
)
from engine.recordings.signals.signal_file import Mark
from engine.support.arrays import Array
from engine.support.errors import InputError
from engine.support.words import counted

_FEWEST_UNKNOWN_EPOCHS = 10


@dataclass(frozen=True)
class _Grid:
    origin: float
    seconds: float
    one_each: bool
    """There is a mark for each epoch, rather than for each change of stage."""


def lights_among(marks: Sequence[Mark]) -> tuple[float | None, float | None]:
    """The first lights-off and the last lights-on, in seconds."""
    off = [mark.onset for mark in marks if lights_event(mark.label) == "off"]
    on = [mark.onset for mark in marks if lights_event(mark.label) == "on"]
    return min(off, default=None), max(on, default=None)


def _in_seconds(raw: RawScoring, seconds: float) -> RawScoring:
    marks = []
    for mark in raw.marks:
        # A note in an epoch's row happened somewhere within that epoch.
        onset = mark.onset + 1 if lights_event(mark.label) == "on" else mark.onset
        marks.append(Mark(mark.label, onset * seconds, (mark.duration or 1) * seconds, mark.origin))
    return replace(raw, marks=marks, end=raw.end and raw.end * seconds)


def to_hypnogram(path: Path, raw: RawScoring, answers: Codes, wanted_seconds: float | None) -> Hypnogram:
    assumed = raw.epoch_seconds or wanted_seconds or raw.usual_epoch_seconds or 30
    if raw.in_epochs:
        raw = _in_seconds(raw, assumed)
    labels = {mark.label for mark in raw.marks}
    meaning = meanings_of({label for label in labels if not lights_event(label)}, answers, raw.legend)
    stage_of = {label: STAGE_OF_NAME[name] for label, name in meaning.items()}
    marks = sorted((mark for mark in raw.marks if not lights_event(mark.label)), key=lambda mark: mark.onset)
    staged = [mark for mark in marks if mark.label in meaning]
    scored = [mark for mark in staged if stage_of[mark.label] >= 0]
    unknown = [mark for mark in marks if mark.label not in meaning]
    if not scored:
        raise _without_stages(path, raw, marks, unknown)
    if unknown and raw.in_epochs and not raw.has_events and not raw.ignores_unknown:
        raise question_about(path, marks, unknown)

    seconds, one_each = (
        (assumed, False) if raw.in_epochs else epoch_length(path, scored, raw.epoch_seconds, wanted_seconds)
    )
    if not 0.1 <= seconds <= 3600:
        raise InputError(path, f"its epochs would last {seconds:g} s", "Check its times and their unit.")
    grid, warnings = _Grid(first_epoch_at(scored, seconds), seconds, one_each), list(raw.warnings)
    if raw.usual_epoch_seconds not in (None, wanted_seconds):
        warnings.append(
            Notice(
                Code.ASSUMED_READING,
                f"It states no epoch length, and was read in {seconds:g} s. "
                f"Files of its kind are usually scored in {raw.usual_epoch_seconds:g} s.",
            )
        )
    lights_off, lights_on = lights_among(raw.marks)
    endings = [raw.end, *(mark.onset for mark in unknown if is_ending(mark.label)), lights_on]
    end = next((at for at in endings if at is not None and at > staged[-1].onset), None)
    stages, origins, covered = _rasterise(path, staged, stage_of, grid, end, warnings)
    if not raw.ignores_unknown and (missed := _stage_like(raw, unknown, scored, covered, grid)):
        raise question_about(path, marks, missed)
    if unknown and not raw.has_events:
        warnings.append(
            Notice(
                Code.CONTENT_SKIPPED,
                f"Passed over as other events than stages: {counted(len(unknown), 'row')}.",
            )
        )
    if broken := [mark.label for mark in staged if is_spreadsheet_error(mark.label)]:
        warnings.append(
            Notice(
                Code.EPOCHS_UNSCORED,
                f"Left unscored for a spreadsheet error such as {broken[0]}: {counted(len(broken), 'row')}.",
            )
        )

    task = min(map(finest_task, meaning.values()), key=lambda name: len(TASKS[name].classes))
    if task != "five-stage":
        warnings.append(
            Notice(
                Code.COARSE_STAGES,
                f"It tells only {', '.join(TASKS[task].classes)} apart, so finer tasks leave it out.",
            )
        )
    hypnogram = Hypnogram(
        stages,
        seconds,
        grid.origin,
        raw.start,
        raw.by_clock,
        raw.is_utc,
        timed=not raw.in_epochs or raw.epoch_seconds is not None,
        lights_off=lights_off,
        lights_on=lights_on,
        scorer=raw.scorer,
        task=task,
        origins=origins if any(mark.origin is not None for mark in staged) else None,
        codes=dict(sorted(meaning.items())),
        columns=raw.columns,
        warnings=warnings,
    )
    hypnogram = in_epochs_of(path, hypnogram, wanted_seconds)
    hypnogram.warnings += unlike_sleep(
        hypnogram.stages,
        hypnogram.epoch_seconds,
        five_stages=task == "five-stage",
        from_numbers=parse_number(scored[0].label) is not None,
    )
    return hypnogram


def _without_stages(path: Path, raw: RawScoring, marks: list[Mark], unknown: list[Mark]) -> InputError:
    """A question if its labels could be stages in a code that we do not know."""
    codes = [mark for mark in unknown if not is_event_word(mark.label)]
    steps = np.diff([mark.onset for mark in codes])
    is_on_a_grid = any(fits(steps, seconds) for seconds in (30, 20, 5)) or len(np.unique(steps.round(1))) == 1
    is_enough = len(codes) >= _FEWEST_UNKNOWN_EPOCHS or not raw.has_events
    if codes and 2 * len(codes) > len(unknown) and is_on_a_grid and is_enough:
        return question_about(path, marks, codes)
    error = NoStagesError(
        path, "it holds no sleep stage", "Export the sleep staging, or check that this is the file."
    )
    error.lights, error.start = lights_among(raw.marks), raw.start if raw.by_clock else None
    return error


def _spans(
    path: Path, marks: list[Mark], codes: Array, grid: _Grid, end: float | None
) -> tuple[Array, Array]:
    """Each mark's first epoch and its number of epochs, both (marks,)."""
    seconds = grid.seconds
    onsets = np.array([mark.onset for mark in marks]) - grid.origin
    durations = np.array([mark.duration or 0.0 for mark in marks])
    if (durations < 0).any():
        raise InputError(path, "a stage has a negative duration", "Correct it, or export the file again.")
    limits.check_duration(path, max((onsets + durations).max(), end or 0) - min(onsets[0], 0))
    is_cropped = onsets < -min(1.0, seconds / 10)
    is_timed = durations > 0
    durations, onsets = np.where(is_cropped, durations + onsets, durations), np.where(is_cropped, 0, onsets)
    firsts = np.round(onsets / seconds).astype(int)
    if grid.one_each:
        # Step by step, so that rows 30.1 s apart do not drift off the grid.
        at = np.flatnonzero(codes >= 0)
        firsts[at] = firsts[at[0]] + np.r_[0, np.cumsum(np.round(np.diff(onsets[at]) / seconds))]
    last = 1 if end is None else round((end - grid.origin) / seconds) - firsts[-1]
    until_next = np.where(is_cropped, 0, 1) if grid.one_each else np.r_[np.diff(firsts), last]
    counts = np.where(is_timed, np.round(durations / seconds).astype(int), until_next)
    is_whole = (codes >= 0) & ~is_cropped
    counts[is_whole] = np.maximum(counts[is_whole], 1)
    return firsts, counts


def _rasterise(
    path: Path,
    marks: list[Mark],
    stage_of: dict[str, Stage],
    grid: _Grid,
    end: float | None,
    warnings: list[Notice],
) -> tuple[Array, Array, Array]:
    """The stage and the origin of each epoch, and which epochs any mark covers; all (epochs,)."""
    codes = np.array([stage_of[mark.label] for mark in marks], np.int8)
    firsts, counts = _spans(path, marks, codes, grid, end)
    if (cut := grid.origin - marks[int(np.argmax(codes >= 0))].onset) > 1:
        warnings.append(Notice(Code.ALIGNMENT, f"Its first {cut:g} s are no whole epoch, and were left out."))
    is_open = not grid.one_each and not marks[-1].duration and end is None and codes[-1] >= 0
    if is_open and counts.max() > 1:
        warnings.append(
            Notice(
                Code.ASSUMED_READING,
                "It lists changes and does not say when the last stage ends, so that got one epoch.",
            )
        )
    counts = np.maximum(counts, 0)
    length = max(int((firsts + counts)[counts > 0].max(initial=0)), 1)
    if counts.sum() > 20 * length:
        raise InputError(
            path, "its stages overlap many times over", "Export each scoring to a file of its own."
        )
    row = np.repeat(np.arange(len(marks)), counts)
    epoch = firsts[row] + np.arange(len(row)) - (np.cumsum(counts) - counts)[row]
    row, epoch = row[epoch >= 0], epoch[epoch >= 0]

    stages, covered = np.full(length, Stage.UNSCORED, np.int8), np.zeros(length, bool)
    origins = np.full(length, Origin.MODEL, np.int8)
    covered[epoch] = True
    origins[epoch] = np.array([mark.origin or Origin.SCORER for mark in marks], np.int8)[row]
    row, epoch = row[codes[row] >= 0], epoch[codes[row] >= 0]
    stages[epoch] = codes[row]
    disputed = np.unique(epoch[stages[epoch] != codes[row]])
    if len(disputed) > max(2, length // 100):
        raise InputError(
            path,
            f"{len(disputed)} epochs have two different stages",
            "Export each scoring to a file of its own.",
        )
    if len(disputed):
        warnings.append(
            Notice(
                Code.EPOCHS_UNSCORED,
                f"Left unscored for having two different stages: {counted(len(disputed), 'epoch')}.",
            )
        )
        stages[disputed] = Stage.UNSCORED
    if holes := int((~covered[np.argmax(covered) :]).sum()):
        warnings.append(
            Notice(
                Code.EPOCHS_UNSCORED,
                f"Kept in place as unscored for having no stage: {counted(holes, 'epoch')}.",
            )
        )
    return stages, origins, covered


def _stage_like(
    raw: RawScoring, events: list[Mark], scored: list[Mark], covered: Array, grid: _Grid
) -> list[Mark]:
    """Unknown events that stand where a stage would: stages in words that we do not know."""
    is_timed = any(mark.duration for mark in scored)
    lists_changes = not is_timed and not grid.one_each
    changes = (
        {round((mark.onset - grid.origin) / grid.seconds) for mark in scored} if lists_changes else set()
    )
    found, off_grid = [], set()
    for mark in events:
        first = (mark.onset - grid.origin) / grid.seconds
        count = (mark.duration or (0 if is_timed else grid.seconds)) / grid.seconds
        is_whole = abs(first - round(first)) < 0.02 and abs(count - round(count)) < 0.02 and round(count) >= 1
        if not is_whole or first < 0:
            off_grid.add(mark.label)
        elif is_event_word(mark.label) or is_ending(mark.label):
            continue
        elif lists_changes:
            if round(first) not in changes:
                found.append(mark)
        elif not covered[round(first) : round(first) + round(count)].any():
            found.append(mark)
    if lists_changes:
        found = [mark for mark in found if mark.label not in off_grid]
    is_clear = (
        is_timed or not raw.has_events or len(found) >= 3 or any(says_stage(mark.label) for mark in found)
    )
    return found if is_clear else []
