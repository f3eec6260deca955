"""Guide the review of a night: find which epoch to look at next, and where two scorings differ."""

import re
from dataclasses import dataclass

import numpy as np

from engine.domain.notices import Code, Notice
from engine.domain.stages import TASKS, Origin, stored_task
from engine.evaluation import metrics
from engine.evaluation.runs import Run, current_predictions
from engine.recordings.clock import DAY, parse_clock
from engine.sleep import uncertainty
from engine.sleep.definitions import MEASURES
from engine.sleep.measures import night_span
from engine.store.records import Recording, Scoring, ScoringHead, epoch_time, lights_of
from engine.store.workspace import Workspace
from engine.support.arrays import Array
from engine.support.errors import InputError

UNCERTAIN_BELOW = 0.6
"""An epoch counts as uncertain if its most probable stage has less than this probability."""
RUN_PREFIX = "run-"
_EPOCH_NUMBER = re.compile(r"\d{1,3}([, ]?\d{3}){0,2}")


def scoring_of_run(workspace: Workspace, run: Run, recording: Recording) -> Scoring | None:
    """Return a run's held-out prediction for a night as a scoring, or None if its epochs have changed."""
    by_recording = {prediction.recording: prediction for prediction in current_predictions(workspace, run)}
    prediction = by_recording.get(recording.id)
    if prediction is None or prediction.epochs.max() >= recording.grid.count:
        return None
    labels = np.full(recording.grid.count, -1)
    labels[prediction.epochs] = prediction.predicted
    probabilities = np.full((recording.grid.count, len(run.classes)), np.nan, np.float32)
    probabilities[prediction.epochs] = prediction.probabilities
    head = ScoringHead(
        id=f"{RUN_PREFIX}{run.id}-{recording.id}",
        recording=recording.id,
        name=f"Run {run.saved.name}",
        kind="automatic",
        author=run.saved.author,
        created=run.saved.created,
        task=stored_task(run.recipe.task),
        classes=run.classes,
        warnings=tuple(run.warnings),
    )
    return Scoring.by(Origin.MODEL, head, TASKS[run.recipe.task].decode(labels), probabilities)


def certainty(scoring: Scoring) -> Array:
    """Return the highest probability of each epoch, (epochs,). It is 1 where a person gave the stage."""
    if not (probabilistic := scoring.probabilistic):
        return np.ones(len(scoring.stages))
    return np.where(probabilistic.is_unreviewed, probabilistic.probabilities.max(axis=1), 1.0)


def _span(scoring: Scoring, recording: Recording) -> tuple[int, int]:
    return night_span(scoring.stages, recording.grid.seconds, *lights_of(recording, scoring.head))


def review_order(scoring: Scoring, recording: Recording) -> Array:
    """Return the unreviewed epochs: first the influential ones, then the rest from the least certain."""
    if not (probabilistic := scoring.probabilistic):
        return np.empty(0, int)
    return uncertainty.review_order(probabilistic, _span(scoring, recording), recording.grid.seconds)


def influential_epochs(scoring: Scoring, recording: Recording) -> list[uncertainty.InfluentialEpoch]:
    """Return the unreviewed epochs on which a sleep measure depends, the most influential first."""
    if not (probabilistic := scoring.probabilistic):
        return []
    return uncertainty.influential_epochs(probabilistic, _span(scoring, recording), recording.grid.seconds)


def influential_epoch_note(influential: uncertainty.InfluentialEpoch) -> Notice:
    label = MEASURES[influential.measure].label
    return Notice(
        Code.INFLUENTIAL_EPOCH,
        f"{label} depends on epoch {influential.epoch + 1:,}. With a probability of "
        f"{100 * influential.probability:.0f} %, that epoch has a stage that would change the measure by "
        f"{influential.minutes:.0f} min.",
    )


def parse_epoch(recording: Recording, text: str) -> int:
    """Return the epoch, counted from 0, for a number on the screen, a clock time or "+" and elapsed time."""
    text = text.strip()
    grid = recording.grid
    if _EPOCH_NUMBER.fullmatch(text):
        epoch = int(re.sub(r"\D", "", text)) - 1
    else:
        clock = parse_clock(text.removeprefix("+"))
        if clock is None:
            remedy = "Type a number such as 226, or a time such as 23:41."
            raise InputError(repr(text), "this is neither an epoch nor a time", remedy)
        seconds = clock.seconds
        if recording.start is not None and not text.startswith("+"):
            seconds = (seconds - int(recording.start)) % DAY
        epoch = max(int((seconds - grid.offset) // grid.seconds), 0)
    if not 0 <= epoch < grid.count:
        times = f"{epoch_time(recording, 0)} to {epoch_time(recording, grid.count - 1)}"
        remedy = f"Type an epoch from 1 to {grid.count}, or a time from {times}."
        raise InputError(text, "it lies outside this night", remedy)
    return epoch


def transitions(scoring: Scoring) -> Array:
    """Return whether each epoch's stage differs from the one before it, (epochs,)."""
    return np.r_[False, scoring.stages[1:] != scoring.stages[:-1]]


def next_marked(marked: Array, after: int) -> int | None:
    """Return the next epoch in an (epochs,) mask, wrapping round to the start of the night."""
    epochs = np.flatnonzero(marked)
    if not len(epochs):
        return None
    return int(epochs[np.searchsorted(epochs, after, "right") % len(epochs)])


@dataclass(frozen=True)
class ScoringAgreement:
    """Hold the agreement between two scorings of one night."""

    classes: tuple[str, ...]
    confusion: Array
    """It holds the (classes, classes) counts, with the first scoring in the rows."""
    differs: Array
    """This (epochs,) mask is true where both gave a stage and the stages differ."""

    @property
    def kappa(self) -> float:
        return metrics.kappa(self.confusion)


def compare_scorings(first: Scoring, second: Scoring) -> ScoringAgreement:
    """Compare two scorings on the epochs that both scored, in the classes of the coarser one."""
    task = min(TASKS[first.head.task], TASKS[second.head.task], key=lambda task: len(task.classes))
    first_labels = task.encode(first.stages)
    second_labels = task.encode(second.stages)
    confusion = metrics.confusion(first_labels, second_labels, len(task.classes))
    differs = (first_labels != second_labels) & (first_labels >= 0) & (second_labels >= 0)
    return ScoringAgreement(task.classes, confusion, differs)


def epochs_in_cell(run: Run, scored: str, predicted: str, person: str | None) -> list[tuple[str, int, float]]:
    """Return the recording, epoch and certainty of everything in one cell of the confusion matrix."""
    row = run.classes.index(scored)
    column = run.classes.index(predicted)
    epochs = []
    for prediction in run.predictions:
        if person not in (None, prediction.person):
            continue
        for index in np.flatnonzero((prediction.scored == row) & (prediction.predicted == column)):
            highest = float(prediction.probabilities[index].max())
            epochs.append((prediction.recording, int(prediction.epochs[index]), highest))
    return epochs
