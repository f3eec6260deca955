"""Measure inter-scorer agreement, and a model's agreement with the same scorers (Guillot et al. 2020)."""

from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from engine.cohort.scorers import consensus_notes, scorers_of, scorers_revision
from engine.domain.notices import Code, Notice
from engine.domain.stages import STAGE_NAMES, TASKS
from engine.evaluation import metrics
from engine.evaluation.runs import Run, current_predictions
from engine.exploration.coverage import SampleCoverage
from engine.exploration.sample import CohortSample
from engine.sleep.consensus import majority_vote, weighted_f1
from engine.store.database import MAX_WORKSPACES
from engine.store.records import Recording, Scoring
from engine.store.workspace import Workspace
from engine.support.arrays import Array
from engine.support.cache import Cache
from engine.support.errors import InputError
from engine.support.words import counted, was_or_were

MODEL = "The model"
"""This is the model's name in a table of scorers."""
METHOD = (
    "Each scorer is compared with the majority vote of the others, on the epochs that all of them scored. "
    "F1 combines sensitivity and precision, and 100 % is full agreement. Stages are weighted by how common "
    "they are, and epochs by the size of their majority."
)
_SCORER_COLUMNS = ["recording", "person", "scorer", "f1", "kappa"]
_TABLES = Cache(MAX_WORKSPACES)


class _AgreementByNight(NamedTuple):
    pairs: pd.DataFrame
    """It holds a row for each night and pair of scorers: `recording`, `first`, `second` and `kappa`."""
    confusions: Array
    """The shape is (rows of `pairs`, stages, stages)."""
    scorers: pd.DataFrame
    """Each night and scorer has a row of `_SCORER_COLUMNS`. `f1` and `kappa` are against the others."""


@dataclass(frozen=True)
class ScorerAgreement:
    recording_ids: list[str]
    """These are the nights that have several scorers."""
    mean_pairwise_kappa: float
    f1_against_others: float
    pairs: pd.DataFrame
    """The columns are `first`, `second`, `n_nights`, mean `kappa`, and each stage's F1 over all epochs."""
    scorers: pd.DataFrame
    """The columns are `scorer`, `n_nights`, `n_people`, and the mean `f1` and `kappa` against the others."""
    pairs_coverage: SampleCoverage
    scorers_coverage: SampleCoverage
    """This can be smaller than that of the pairs, as it needs epochs that all of a night's scorers scored."""
    notes: list[Notice]

    @property
    def sentence(self) -> str:
        return (
            f"On {counted(len(self.recording_ids), 'night')}, pairs of scorers agree with a mean kappa of "
            f"{self.mean_pairwise_kappa:.3f}. Against the majority of the others, a scorer reaches a mean "
            f"F1 of {100 * self.f1_against_others:.1f} %."
        )


def _sorted_scorers(workspace: Workspace, recording: Recording) -> dict[str, Scoring]:
    return dict(sorted(scorers_of(workspace, recording).items()))


def _against_majority(labels: Array, predicted: Array | None, n_classes: int) -> list[tuple[float, float]]:
    """Return each scorer's F1 and kappa against the others' majority, from (scorers, epochs) `labels`.

    A model's `predicted`, (epochs,), takes each scorer's place in turn. With no epoch that all of them
    scored, the list is empty.
    """
    is_common = (labels >= 0).all(axis=0)
    if predicted is not None:
        is_common &= predicted >= 0
    if not is_common.any():
        return []
    scores = []
    for scorer in range(len(labels)):
        truth, weights = majority_vote(labels[:, is_common], without=scorer)
        judged = labels[scorer] if predicted is None else predicted
        kappa = metrics.kappa(metrics.confusion(truth, judged[is_common], n_classes))
        scores.append((weighted_f1(truth, judged[is_common], weights), kappa))
    return scores


def _agreement_by_night(workspace: Workspace) -> _AgreementByNight:
    n_stages = len(STAGE_NAMES)
    pair_rows = []
    matrices = []
    scorer_rows = []
    for recording in workspace.store.cohort.recordings().values():
        scorings = _sorted_scorers(workspace, recording)
        if len(scorings) < 2:
            continue
        for first, second in combinations(scorings, 2):
            pair_rows.append((recording.id, first, second))
            matrices.append(metrics.confusion(scorings[first].stages, scorings[second].stages, n_stages))
        labels = np.array([scoring.stages for scoring in scorings.values()])
        for scorer, (f1, kappa) in zip(scorings, _against_majority(labels, None, n_stages), strict=False):
            scorer_rows.append((recording.id, recording.person, scorer, f1, kappa))
    confusions = np.array(matrices, int).reshape(-1, n_stages, n_stages)
    pairs = pd.DataFrame(pair_rows, columns=["recording", "first", "second"])
    pairs["kappa"] = metrics.overall(confusions)["kappa"]
    return _AgreementByNight(pairs, confusions, pd.DataFrame(scorer_rows, columns=_SCORER_COLUMNS))


def _mean_by_scorer(by_night: pd.DataFrame) -> pd.DataFrame:
    grouped = by_night.groupby("scorer", sort=False)
    means = grouped.agg(
        n_nights=("recording", "nunique"),
        n_people=("person", "nunique"),
        f1=("f1", "mean"),
        kappa=("kappa", "mean"),
    )
    return means.reset_index()


def measure_agreement(sample: CohortSample) -> ScorerAgreement:
    """Return Cohen's kappa for each pair of scorers, and each scorer's F1 against the others' majority."""
    workspace = sample.workspace
    by_night = _TABLES.get(
        workspace.folder, scorers_revision(workspace), lambda: _agreement_by_night(workspace)
    )
    pairs = by_night.pairs
    pairs = pairs[pairs["recording"].isin(sample.nights.index) & pairs["kappa"].notna()]
    scorers = by_night.scorers[by_night.scorers["recording"].isin(sample.nights.index)]
    if pairs.empty or scorers.empty:
        raise InputError(
            "These nights",
            "none was scored in five stages by two people independently",
            "Add a second scorer's hypnograms, named like the nights, on the Cohort page.",
        )
    rows = []
    for (first, second), pair in pairs.groupby(["first", "second"]):
        f1_by_stage = metrics.by_stage(by_night.confusions[pair.index].sum(axis=0))["f1"]
        rows.append((first, second, len(pair), pair["kappa"].mean(), *f1_by_stage))
    recording_ids = pairs["recording"].unique().tolist()
    notes = consensus_notes(workspace, sample.recordings)
    if n_single := len(sample.nights) - len(recording_ids):
        nights_were = f"{counted(n_single, 'night')} {was_or_were(n_single)}"
        notes.append(Notice(Code.EXCLUDED, f"{nights_were} left out for having one scorer."))
    return ScorerAgreement(
        recording_ids,
        mean_pairwise_kappa=float(pairs["kappa"].mean()),
        f1_against_others=float(scorers["f1"].mean()),
        pairs=pd.DataFrame(rows, columns=["first", "second", "n_nights", "kappa", *STAGE_NAMES]),
        scorers=_mean_by_scorer(scorers),
        pairs_coverage=sample.coverage(recording_ids),
        scorers_coverage=sample.coverage(scorers["recording"]),
        notes=notes,
    )


def has_multiple_scorers(workspace: Workspace, run: Run) -> bool:
    """Return whether any night that the run tested has more than one scorer."""
    recordings = workspace.store.cohort.recordings()
    for prediction in run.predictions:
        recording = recordings.get(prediction.recording)
        if recording and len(scorers_of(workspace, recording)) > 1:
            return True
    return False


def compare_model_with_scorers(workspace: Workspace, run: Run) -> pd.DataFrame:
    """Return a table like `ScorerAgreement.scorers`, with a row for the model, on the tested epochs.

    The model is compared with the same majorities as the scorers are.
    """
    task = TASKS[run.recipe.task]
    n_classes = len(task.classes)
    rows = []
    for prediction in current_predictions(workspace, run):
        scorings = _sorted_scorers(workspace, workspace.store.cohort.recording(prediction.recording))
        if len(scorings) < 2:
            continue
        is_tested = prediction.scored >= 0
        epochs = prediction.epochs[is_tested]
        labels = np.array([task.encode(scoring.stages[epochs]) for scoring in scorings.values()])
        for f1, kappa in _against_majority(labels, prediction.predicted[is_tested], n_classes):
            rows.append((prediction.recording, prediction.person, MODEL, f1, kappa))
        for scorer, (f1, kappa) in zip(scorings, _against_majority(labels, None, n_classes), strict=False):
            rows.append((prediction.recording, prediction.person, scorer, f1, kappa))
    return _mean_by_scorer(pd.DataFrame(rows, columns=_SCORER_COLUMNS))
