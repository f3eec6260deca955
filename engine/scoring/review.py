"""Going through a night: where to look next, and how two scorings differ."""

import re
from dataclasses import dataclass

import numpy as np

from engine.cohort.freshness import out_of_date_note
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
RUN_PREFIX = "run-"


def scoring_of_run(workspace: Workspace, run: Run, recording: Recording) -> Scoring | None:
    """A run's held-out prediction for a night, in the form of a scoring; None if its epochs have changed."""
    night = next(
        (night for night in current_predictions(workspace, run) if night.recording == recording.id), None
    )
    if night is None or night.epochs.max() >= recording.grid.count:
        return None
    labels = np.full(recording.grid.count, -1)
    probabilities = np.full((recording.grid.count, len(run.classes)), np.nan, np.float32)
    labels[night.epochs], probabilities[night.epochs] = night.predicted, night.probabilities
    head = ScoringHead(
        id=f"{RUN_PREFIX}{run.id}-{recording.id}",
        recording=recording.id,
        name=f"Run {run.saved.name}",
        kind="automatic",
        author=run.saved.author,
        created=run.saved.created,
        task=stored_task(run.recipe.task),
        classes=run.classes,
        warnings=(out_of_date_note(run.changes),) if run.changes else (),
    )
    return Scoring.by(Origin.MODEL, head, TASKS[run.recipe.task].decode(labels), probabilities)


def certainty(scoring: Scoring) -> Array:
    """The highest probability of each epoch; 1 where it is not a model's."""
    if not (probabilistic := scoring.probabilistic):
        return np.ones(len(scoring.stages))
    return np.where(probabilistic.is_unreviewed, probabilistic.probabilities.max(axis=1), 1.0)


def _span(scoring: Scoring, recording: Recording) -> tuple[int, int]:
    return night_span(scoring.stages, recording.grid.seconds, *lights_of(recording, scoring.head))


def review_order(scoring: Scoring, recording: Recording) -> Array:
    """The epochs that are still a model's: those that a measure hangs on, then the least certain."""
    if not (probabilistic := scoring.probabilistic):
        return np.empty(0, int)
    return uncertainty.review_order(probabilistic, _span(scoring, recording), recording.grid.seconds)


def influential_epochs(scoring: Scoring, recording: Recording) -> list[uncertainty.InfluentialEpoch]:
    """The unreviewed epochs that a measure hangs on, the weightiest first."""
    if not (probabilistic := scoring.probabilistic):
        return []
    return uncertainty.influential_epochs(probabilistic, _span(scoring, recording), recording.grid.seconds)


def influential_epoch_note(hinge: uncertainty.InfluentialEpoch) -> Notice:
    return Notice(
        Code.INFLUENTIAL_EPOCH,
        f"{MEASURES[hinge.measure][0]} hangs on epoch {hinge.epoch + 1:,}: with a chance of "
        f"{100 * hinge.probability:.0f} % it is staged wrongly, "
        f"which would move it by {hinge.minutes:.0f} min.",
    )


def parse_epoch(recording: Recording, text: str) -> int:
    """The epoch, from 0, that a user means by its number on the screen or by a time."""
    text, grid = text.strip(), recording.grid
    if number := re.fullmatch(r"\d{1,3}([, ]?\d{3}){0,2}", text):
        epoch = int(re.sub(r"\D", "", number[0])) - 1
    elif (clock := parse_clock(text.removeprefix("+"))) is None:
        raise InputError(repr(text), "this is neither an epoch nor a time", "Type such as 226 or 23:41.")
    else:
        seconds = clock.seconds
        if recording.start is not None and not text.startswith("+"):
            seconds = (seconds - int(recording.start)) % DAY
        epoch = max(int((seconds - grid.offset) // grid.seconds), 0)
    if not 0 <= epoch < grid.count:
        times = f"{epoch_time(recording, 0)} to {epoch_time(recording, grid.count - 1)}"
        raise InputError(text, "it lies outside this night", f"Type 1 to {grid.count}, or {times}.")
    return epoch


def transitions(scoring: Scoring) -> Array:
    return np.r_[False, scoring.stages[1:] != scoring.stages[:-1]]


def next_marked(marked: Array, after: int) -> int | None:
    """The next marked epoch, going round to the start of the night."""
    found = np.flatnonzero(marked)
    return int(found[np.searchsorted(found, after, "right") % len(found)]) if len(found) else None


@dataclass(frozen=True)
class ScoringAgreement:
    classes: tuple[str, ...]
    confusion: Array
    differs: Array

    @property
    def kappa(self) -> float:
        return metrics.kappa(self.confusion)


def compare_scorings(first: Scoring, second: Scoring) -> ScoringAgreement:
    """On the epochs that both scored, in the coarser one's classes."""
    task = min((TASKS[scoring.head.task] for scoring in (first, second)), key=lambda task: len(task.classes))
    a, b = task.encode(first.stages), task.encode(second.stages)
    return ScoringAgreement(
        task.classes, metrics.confusion(a, b, len(task.classes)), (a != b) & (a >= 0) & (b >= 0)
    )


def epochs_in_cell(run: Run, scored: str, predicted: str, person: str | None) -> list[tuple[str, int, float]]:
    """(recording, epoch, certainty) of one cell of the confusion matrix."""
    row, column = run.classes.index(scored), run.classes.index(predicted)
    return [
        (night.recording, int(night.epochs[at]), float(night.probabilities[at].max()))
        for night in run.predictions
        if person in (None, night.person)
        for at in np.flatnonzero((night.scored == row) & (night.predicted == column))
    ]
