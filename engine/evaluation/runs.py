"""Define the run, which holds a recipe, its exact cohort, library versions and each epoch's probabilities."""

import time
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from importlib.metadata import PackageNotFoundError, version
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from engine.classifiers import CLASSIFIERS, make_classifier
from engine.cohort.freshness import changes_since, out_of_date_note
from engine.cohort.inputs import resolve_inputs
from engine.cohort.provenance import current_provenance, grouping_of, method_versions, table_provenance
from engine.cohort.set_aside import final_test_notes, keep_aside, left_out_notes, save_counting_tests
from engine.cohort.table import FeatureTable, load_table
from engine.domain.notices import SYNTHETIC_NOTE, Code, Notice
from engine.domain.recipe import Recipe
from engine.domain.stages import TASKS, stage_names
from engine.evaluation import metrics
from engine.evaluation.cross_validation import CrossValidationResult, cross_validate
from engine.evaluation.folds import OPTIMISM_NOTE
from engine.evaluation.limits import check_limits
from engine.evaluation.rules import readable_rules
from engine.features.families import resolve_families
from engine.features.scaling import SCALINGS
from engine.features.transforms import TRANSFORMS
from engine.selection import SELECTORS
from engine.staging.dataset import Dataset, build_dataset
from engine.staging.presets import load_recipe
from engine.staging.scaling_and_selection import QUICK_LDA
from engine.staging.starter.cached import check_epochs, starter_probabilities
from engine.store.fingerprint import epochs_fingerprint
from engine.store.results import MethodDetails, NightPrediction, SavedRun
from engine.store.workspace import Workspace
from engine.support.arrays import Array
from engine.support.errors import InputError
from engine.support.jsonable import to_jsonable
from engine.support.parallel import Progress, no_progress, sub_progress
from engine.support.words import counted, listed

_LIBRARIES = ("somnoscope", "numpy", "scipy", "scikit-learn", "lightgbm", "numba", "PyWavelets", "EMD-signal")
_DROPPED_NOTE = Notice(
    Code.OPTIMISTIC,
    "If features were dropped after looking at these same people, kappa is slightly too optimistic.",
)


def library_versions() -> dict[str, str]:
    """Return the installed version of each library that can affect a result."""
    versions = {}
    for name in _LIBRARIES:
        try:
            versions[name] = version(name)
        except PackageNotFoundError:
            continue
    return versions


def deletion_notes(run: SavedRun) -> list[Notice]:
    """Return a note on what the figures of a run mean once some of its nights are deleted, if any are."""
    if not run.deleted_nights or run.kappa is None:
        return []
    text = (
        f"Its figures leave out the {counted(run.deleted_nights, 'deleted night')}, but nothing was "
        f"trained again. Before any deletion, kappa was {run.kappa:.3f}."
    )
    return [Notice(Code.EXCLUDED, text)]


@dataclass(frozen=True)
class Run:
    """Hold a cross-validated recipe, with its predictions for each test night."""

    saved: SavedRun
    predictions: list[NightPrediction]
    changes: tuple[str, ...] = ()
    """This says what had changed in its data or methods when it was opened.

    With any change, it is out of date.
    """

    @property
    def id(self) -> str:
        return self.saved.id

    @property
    def recipe(self) -> Recipe:
        return self.saved.recipe

    @property
    def warnings(self) -> list[Notice]:
        """Return the notes that say if it is out of date, or a final test on people who were not new."""
        notes = []
        if self.changes:
            notes.append(out_of_date_note(self.changes))
        return [*notes, *deletion_notes(self.saved), *final_test_notes(self.saved)]

    @property
    def notes(self) -> list[Notice]:
        return [*self.warnings, *self.saved.notes]

    @property
    def classes(self) -> tuple[str, ...]:
        return TASKS[self.recipe.task].classes

    @cached_property
    def by_person(self) -> dict[str, Array]:
        """Return each test person's confusion matrix."""
        return metrics.confusion_by_person(self.predictions, len(self.classes))

    @cached_property
    def confusion(self) -> Array:
        """Return the pooled confusion matrix, whose rows are the scorer's stages."""
        n_classes = len(self.classes)
        return sum(self.by_person.values(), np.zeros((n_classes, n_classes), int))

    @cached_property
    def _summary(self) -> dict[str, Any]:
        if not self.by_person:
            raise InputError(
                self.saved.name, "everyone that this run tested has been deleted", "Run it again."
            )
        resampled = metrics.resample_people(np.array(list(self.by_person.values())))
        scored, probabilities = metrics.pool_scored_epochs(self.predictions)
        return {
            "run": self.id,
            "recipe": self.recipe.name,
            **metrics.overall(self.confusion),
            "intervals": self._intervals(metrics.overall(resampled)),
            "stages": self.classes,
            "confusion": self.confusion,
            "n_subjects": len(self.by_person),
            "n_epochs": self.confusion.sum(),
            "n_features": self.saved.n_features,
            "per_stage": self._per_stage(resampled, metrics.roc_auc_by_class(scored, probabilities)),
            "per_subject": [
                {"subject": person, "n_epochs": matrix.sum(), **metrics.overall(matrix)}
                for person, matrix in self.by_person.items()
            ],
            "calibration_error": metrics.calibration_error(scored, probabilities),
            "protocol": self.recipe.protocol.name,
            "synthetic": self.saved.synthetic,
            "channels": self.saved.channels,
            "notes": self.notes,
            "out_of_date": self.changes,
            "earlier_tests": self.saved.earlier_tests,
        }

    def _intervals(self, resampled_metrics: dict[str, Array]) -> dict[str, tuple[float, float]]:
        """Return each metric's interval over people, or none if only one person was tested."""
        if len(self.by_person) < 2:
            return {}
        return {name: metrics.interval(values) for name, values in resampled_metrics.items()}

    def _per_stage(self, resampled: Array, areas: Array) -> list[dict[str, Any]]:
        pooled_metrics = metrics.by_stage(self.confusion) | {"auc": areas}
        resampled_metrics = metrics.by_stage(resampled)
        rows = []
        for label, stage in enumerate(self.classes):
            row: dict[str, Any] = {"stage": stage, "n_epochs": self.confusion[label].sum()}
            for name, values in pooled_metrics.items():
                row[name] = values[label]
            of_stage = {name: values[:, label] for name, values in resampled_metrics.items()}
            row["intervals"] = self._intervals(of_stage)
            rows.append(row)
        return rows

    def summary(self) -> dict[str, Any]:
        """Return what `somnoscope evaluate --json` prints."""
        return dict(to_jsonable(self._summary))

    def prediction_table(self, *, probabilities: bool = False) -> pd.DataFrame:
        """Return one row for each scored epoch that was tested. Epochs count from 0."""
        tables = []
        for prediction in self.predictions:
            columns: dict[str, Any] = {
                "recording": prediction.recording,
                "epoch": prediction.epochs,
                "scored": stage_names(prediction.scored, self.classes),
                "predicted": stage_names(prediction.predicted, self.classes),
            }
            if probabilities:
                for label, name in enumerate(self.classes):
                    columns[f"p_{name}"] = prediction.probabilities[:, label].round(4)
            tables.append(pd.DataFrame(columns)[prediction.scored >= 0])
        return pd.concat(tables, ignore_index=True)


def check_recipe(recipe: Recipe) -> None:
    """Raise an `InputError` if the recipe names an unknown method or option, or exceeds a limit."""
    named: list[tuple[str, str, Collection[str]]] = [
        ("task", recipe.task, TASKS),
        ("scaling", recipe.scaling, SCALINGS),
        ("selector", recipe.selector.name, {"none", *SELECTORS}),
        ("classifier to score subsets", recipe.selector.scored_by, {QUICK_LDA, *CLASSIFIERS}),
    ]
    for name in (recipe.transform, *recipe.feature_transforms.values()):
        named.append(("transform", name, TRANSFORMS))
    for what, name, known in named:
        if name not in known:
            raise InputError(
                f"Recipe {recipe.name}",
                f"{name!r} is not a {what}",
                f"Choose from {', '.join(sorted(known))}.",
            )
    resolve_families(recipe.families)
    make_classifier(recipe.classifier)
    check_limits(recipe)


def _add_starter_probabilities(workspace: Workspace, table: FeatureTable, progress: Progress) -> FeatureTable:
    recordings = [night_features.recording for night_features in table.nights]
    by_night = starter_probabilities(workspace, recordings, progress)
    nights = []
    unstaged = []
    for night_features, probabilities in zip(table.nights, by_night, strict=True):
        nights.append(replace(night_features, starter=probabilities))
        if np.isnan(probabilities).all():
            unstaged.append(night_features.recording.id)
    notes = list(table.notes)
    if unstaged:
        text = f"The starter found no suitable EEG in {listed(unstaged)}, so it was not used there."
        notes.append(Notice(Code.CHANNELS_DIFFER, text))
    return replace(table, nights=nights, notes=notes)


def load_dataset(workspace: Workspace, recipe: Recipe, progress: Progress = no_progress) -> Dataset:
    """Check a recipe and return its dataset, after computing any features that the store lacks."""
    check_recipe(recipe)
    inputs = resolve_inputs(workspace, recipe)
    inputs.notes[:0] = left_out_notes(workspace, recipe)
    if recipe.with_starter:
        check_epochs(inputs.recordings)
        table = load_table(workspace, recipe, inputs, sub_progress(progress, 0, 0.2))
        table = _add_starter_probabilities(workspace, table, sub_progress(progress, 0.2, 1))
    else:
        table = load_table(workspace, recipe, inputs, progress)
    dataset = build_dataset(table, recipe)
    present = np.unique(dataset.y[dataset.y >= 0])
    if len(present) < 2:
        cause = "it has no scored epoch for this task"
        if len(present):
            cause = f"it has only {dataset.classes[present[0]]} for this task"
        raise InputError("The cohort", cause, "Choose another task, or import more nights.")
    return dataset


def method_of(dataset: Dataset, recipe: Recipe) -> MethodDetails:
    """Return what a saved result or a model's card records of how it was made."""
    channels = chain.from_iterable(column.channels for column in dataset.table.columns)
    versions = method_versions(recipe).labelled() | library_versions()
    if recipe.with_starter:
        versions["yasa"] = version("yasa")
    return MethodDetails(
        recipe=recipe,
        n_subjects=len(dataset.people),
        epoch_seconds=dataset.table.nights[0].recording.grid.seconds,
        channels=tuple(dict.fromkeys(channels)),
        families=dataset.table.family_versions,
        versions=versions,
    )


def _dataset_notes(dataset: Dataset) -> list[Notice]:
    """Return notes on what was left out, and on stages that are too rare to learn."""
    notes = list(dataset.table.notes)
    n_silent = int((~dataset.has_signal).sum())
    if n_silent:
        epochs = counted(n_silent, "epoch")
        text = f"The analysis left out {epochs} in which a channel is flat or was not recorded."
        notes.append(Notice(Code.EXCLUDED, text))
    for label, name in enumerate(dataset.classes):
        n_people = len(np.unique(dataset.group_of[dataset.y == label]))
        if n_people == 0:
            text = (
                f"Nobody in this cohort has {name}, so it is never predicted and is left out of the averages."
            )
            notes.append(Notice(Code.SMALL_SAMPLE, text))
        elif n_people == 1 and len(dataset.groups) > 1:
            text = f"Only one person has {name}, so it cannot be learned when that person is held out."
            notes.append(Notice(Code.SMALL_SAMPLE, text))
    if dataset.table.nights[0].recording.synthetic:
        notes.append(SYNTHETIC_NOTE)
    return notes


def common_fields(workspace: Workspace, dataset: Dataset, recipe: Recipe) -> dict[str, Any]:
    """Return the fields that a saved run and a saved selection share."""
    return dict(method_of(dataset, recipe)) | {
        "author": workspace.actor.name,
        "synthetic": dataset.table.nights[0].recording.synthetic,
        "notes": _dataset_notes(dataset),
        "grouped_by": grouping_of(recipe),
    }


def build_run(
    workspace: Workspace, dataset: Dataset, recipe: Recipe, result: CrossValidationResult, **extra_fields: Any
) -> Run:
    """Return the unsaved run of a cross-validation. `extra_fields` are further fields of `SavedRun`."""
    fields = common_fields(workspace, dataset, recipe) | extra_fields
    if recipe.protocol.is_optimistic:
        fields["notes"].append(OPTIMISM_NOTE)
    elif recipe.drop and not recipe.protocol.is_final_test:
        fields["notes"].append(_DROPPED_NOTE)
    matrices = metrics.confusion_by_person(result.predictions, len(dataset.classes))
    if not matrices:
        tested = sorted({prediction.person for prediction in result.predictions})
        raise InputError(listed(tested), "no tested epoch is scored for this task", "Test other people.")
    kappa = to_jsonable(metrics.kappa(np.sum(list(matrices.values()), axis=0)))
    feature_counts = [dataset.count_base_features(columns) for columns in result.selected_columns]
    fields["n_features"] = float(np.mean(feature_counts or [len(dataset.table.columns)]))
    fields["n_tested"] = len({prediction.person for prediction in result.predictions})
    return Run(SavedRun(name=recipe.name, kappa=kappa, **fields), result.predictions)


def evaluate(workspace: Workspace, recipe: str | Path | Recipe, *, progress: Progress = no_progress) -> Run:
    """Cross-validate a recipe, given by name, file or value, and save the run."""
    workspace.actor.require("analyst")
    started = time.monotonic()
    recipe = keep_aside(workspace, load_recipe(recipe))
    before = current_provenance(workspace, recipe)
    dataset = load_dataset(workspace, recipe, sub_progress(progress, 0, 0.2))
    result = cross_validate(dataset, recipe, sub_progress(progress, 0.2, 1))
    rules = readable_rules(dataset, recipe) if recipe.classifier.name == "ripper" else []
    seconds = time.monotonic() - started
    run = build_run(workspace, dataset, recipe, result, rules=rules, seconds=seconds)
    provenance = table_provenance(before, dataset.table)
    saved = save_counting_tests(workspace, run.saved, provenance, predictions=run.predictions)
    return replace(run, saved=saved)


def current_predictions(workspace: Workspace, run: Run) -> list[NightPrediction]:
    """Return the run's predictions for the nights that still have the same signals and epochs."""
    recordings = workspace.store.cohort.recordings()
    states = workspace.store.saved.nights_of(run.saved).nights
    tested_signals = {state.recording: state.signals for state in states}
    current = []
    for prediction in run.predictions:
        recording = recordings.get(prediction.recording)
        if recording is not None and tested_signals.get(recording.id) == epochs_fingerprint(recording):
            current.append(prediction)
    return current


def open_run(workspace: Workspace, run_id: str) -> Run:
    """Return the saved run with this id, or the newest with this name."""
    saved = workspace.store.saved.find(SavedRun, run_id)
    return Run(saved, workspace.store.saved.predictions(saved), tuple(changes_since(workspace, saved)))
