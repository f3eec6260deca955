"""A run: a recipe, its exact cohort, the library versions and each epoch's probabilities."""

import time
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from engine.classifiers import CLASSIFIERS, make_classifier
from engine.cohort.freshness import changes_since, out_of_date_note
from engine.cohort.inputs import resolve_inputs
from engine.cohort.provenance import current_provenance, grouping_of, method_versions, table_provenance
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
from engine.store.fingerprint import signals_of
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
    "If features were dropped after looking at these same people, that flatters kappa a little.",
)


def library_versions() -> dict[str, str]:
    versions = {}
    for name in _LIBRARIES:
        try:
            versions[name] = version(name)
        except PackageNotFoundError:
            continue
    return versions


@dataclass(frozen=True)
class Run:
    saved: SavedRun
    predictions: list[NightPrediction]
    changes: tuple[str, ...] = ()
    """What had changed in its data when it was opened. With any, it is out of date."""

    @property
    def id(self) -> str:
        return self.saved.id

    @property
    def recipe(self) -> Recipe:
        return self.saved.recipe

    @property
    def notes(self) -> list[Notice]:
        if self.changes:
            return [out_of_date_note(self.changes), *self.saved.notes]
        return list(self.saved.notes)

    @property
    def classes(self) -> tuple[str, ...]:
        return TASKS[self.recipe.task].classes

    @cached_property
    def by_person(self) -> dict[str, Array]:
        return metrics.confusion_by_person(self.predictions, len(self.classes))

    @cached_property
    def confusion(self) -> Array:
        return sum(self.by_person.values(), np.zeros((len(self.classes),) * 2, int))

    @cached_property
    def _summary(self) -> dict[str, Any]:
        if not self.by_person:
            raise InputError(
                self.saved.name, "everyone that this run tested has been deleted", "Run it again."
            )
        resampled = metrics.resample_people(np.array(list(self.by_person.values())))
        spread = metrics.by_stage(resampled)
        scored, probabilities = metrics.pool_scored_epochs(self.predictions)
        stages = metrics.by_stage(self.confusion) | {"auc": metrics.roc_auc_by_class(scored, probabilities)}
        several = len(self.by_person) > 1
        return {
            "run": self.id,
            "recipe": self.recipe.name,
            **metrics.overall(self.confusion),
            "intervals": {
                name: metrics.interval(v) for name, v in metrics.overall(resampled).items() if several
            },
            "stages": self.classes,
            "confusion": self.confusion,
            "n_subjects": len(self.by_person),
            "n_epochs": self.confusion.sum(),
            "n_features": self.saved.n_features,
            "per_stage": [
                {"stage": stage, "n_epochs": self.confusion[at].sum()}
                | {name: values[at] for name, values in stages.items()}
                | {"intervals": {name: metrics.interval(v[:, at]) for name, v in spread.items() if several}}
                for at, stage in enumerate(self.classes)
            ],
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
        }

    def summary(self) -> dict[str, Any]:
        """What `somnoscope evaluate --json` prints."""
        return dict(to_jsonable(self._summary))

    def prediction_table(self, *, probabilities: bool = False) -> pd.DataFrame:
        """One row for each scored epoch that was tested; epochs count from 0."""
        tables = []
        for night in self.predictions:
            columns: dict[str, Any] = {
                "recording": night.recording,
                "epoch": night.epochs,
                "scored": stage_names(night.scored, self.classes),
                "predicted": stage_names(night.predicted, self.classes),
            }
            if probabilities:
                columns |= {
                    f"p_{name}": night.probabilities[:, at].round(4) for at, name in enumerate(self.classes)
                }
            tables.append(pd.DataFrame(columns)[night.scored >= 0])
        return pd.concat(tables, ignore_index=True)


def check_recipe(recipe: Recipe) -> None:
    named: list[tuple[str, str, Collection[str]]] = [
        ("task", recipe.task, TASKS),
        ("scaling", recipe.scaling, SCALINGS),
        ("selector", recipe.selector.name, {"none", *SELECTORS}),
        ("classifier to score subsets", recipe.selector.scored_by, {QUICK_LDA, *CLASSIFIERS}),
        *(
            ("transform", name, TRANSFORMS)
            for name in (recipe.transform, *recipe.feature_transforms.values())
        ),
    ]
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


def _with_starter(workspace: Workspace, table: FeatureTable, progress: Progress) -> FeatureTable:
    opinions = starter_probabilities(workspace, [night.recording for night in table.nights], progress)
    nights = [replace(night, starter=each) for night, each in zip(table.nights, opinions, strict=True)]
    notes = list(table.notes)
    if unsuited := [night.recording.id for night in nights if np.isnan(np.asarray(night.starter)).all()]:
        notes.append(
            Notice(
                Code.CHANNELS_DIFFER,
                f"The starter has no EEG that suits it in {listed(unsuited)}, and gave no opinion there.",
            )
        )
    return replace(table, nights=nights, notes=notes)


def load_dataset(workspace: Workspace, recipe: Recipe, progress: Progress = no_progress) -> Dataset:
    check_recipe(recipe)
    inputs = resolve_inputs(workspace, recipe)
    if recipe.with_starter:
        check_epochs(inputs.recordings)
        table = load_table(workspace, recipe, inputs, sub_progress(progress, 0, 0.2))
        table = _with_starter(workspace, table, sub_progress(progress, 0.2, 1))
    else:
        table = load_table(workspace, recipe, inputs, progress)
    dataset = build_dataset(table, recipe)
    present = np.unique(dataset.y[dataset.y >= 0])
    if len(present) < 2:
        held = f"only {dataset.classes[present[0]]}" if len(present) else "no scored epoch"
        raise InputError(
            "The cohort", f"it has {held} for this task", "Choose another task, or import more nights."
        )
    return dataset


def method_of(dataset: Dataset, recipe: Recipe) -> MethodDetails:
    columns = dataset.table.columns
    versions = method_versions(recipe).labelled() | library_versions()
    if recipe.with_starter:
        versions["yasa"] = version("yasa")
    return MethodDetails(
        recipe=recipe,
        n_subjects=len(dataset.people),
        epoch_seconds=dataset.table.nights[0].recording.grid.seconds,
        channels=tuple(dict.fromkeys(name for column in columns for name in column.channels)),
        families=dataset.table.family_versions,
        versions=versions,
    )


def notes_on(dataset: Dataset) -> list[Notice]:
    """Who was left out, and which stages are too rare to learn."""
    notes = list(dataset.table.notes)
    if silent := int((~dataset.has_signal).sum()):
        notes.append(
            Notice(
                Code.EXCLUDED,
                f"Left out for a channel that is flat or was not recorded: {counted(silent, 'epoch')}.",
            )
        )
    for label, name in enumerate(dataset.classes):
        having = np.unique(dataset.person_of[dataset.y == label])
        if not len(having):
            notes.append(
                Notice(
                    Code.SMALL_SAMPLE,
                    f"Nobody in this cohort has {name}, so it is never predicted and is left out of the "
                    "averages.",
                )
            )
        elif len(having) == 1 and len(dataset.people) > 1:
            notes.append(
                Notice(
                    Code.SMALL_SAMPLE,
                    f"Only one person has {name}, so it cannot be learned when that person is held out.",
                )
            )
    if dataset.table.nights[0].recording.synthetic:
        notes.append(SYNTHETIC_NOTE)
    return notes


def common_fields(workspace: Workspace, dataset: Dataset, recipe: Recipe) -> dict[str, Any]:
    """Those that a run and a selection share."""
    return dict(method_of(dataset, recipe)) | {
        "author": workspace.actor.name,
        "synthetic": dataset.table.nights[0].recording.synthetic,
        "notes": notes_on(dataset),
        "grouped_by": grouping_of(recipe),
    }


def build_run(
    workspace: Workspace, dataset: Dataset, recipe: Recipe, outcome: CrossValidationResult, **more: Any
) -> Run:
    """`more` are further fields of `SavedRun`."""
    fields = common_fields(workspace, dataset, recipe) | more
    if recipe.protocol.is_optimistic:
        fields["notes"].append(OPTIMISM_NOTE)
    elif recipe.drop and recipe.protocol.name != "set-aside":
        fields["notes"].append(_DROPPED_NOTE)
    matrices = metrics.confusion_by_person(outcome.predictions, len(dataset.classes))
    if not matrices:
        tested = sorted({night.person for night in outcome.predictions})
        raise InputError(listed(tested), "no tested epoch is scored for this task", "Test other people.")
    kappa = to_jsonable(metrics.kappa(np.sum(list(matrices.values()), axis=0)))
    used = list(map(dataset.base_features, outcome.selected_columns)) or [len(dataset.table.columns)]
    fields["n_features"] = float(np.mean(used))
    return Run(SavedRun(name=recipe.name, kappa=kappa, **fields), outcome.predictions)


def _with_current_names(workspace: Workspace, recipe: Recipe) -> Recipe:
    if recipe.protocol.name != "set-aside":
        return recipe
    return recipe.changed(
        protocol={"test": list(map(workspace.store.cohort.current_name, recipe.protocol.test))}
    )


def evaluate(workspace: Workspace, recipe: str | Path | Recipe, *, progress: Progress = no_progress) -> Run:
    """Cross-validates a recipe, given by name, file or value, and saves the run."""
    workspace.actor.require("analyst")
    recipe, started = _with_current_names(workspace, load_recipe(recipe)), time.monotonic()
    before = current_provenance(workspace, recipe)
    dataset = load_dataset(workspace, recipe, sub_progress(progress, 0, 0.2))
    outcome = cross_validate(dataset, recipe, sub_progress(progress, 0.2, 1))
    rules = readable_rules(dataset, recipe) if recipe.classifier.name == "ripper" else []
    seconds = time.monotonic() - started
    run = build_run(workspace, dataset, recipe, outcome, rules=rules, seconds=seconds)
    provenance = table_provenance(before, dataset.table)
    saved = workspace.store.saved.add(run.saved, provenance, predictions=run.predictions)
    return replace(run, saved=saved)


def current_predictions(workspace: Workspace, run: Run) -> list[NightPrediction]:
    """Its predictions for the nights that still have the same signals and epochs."""
    nights = workspace.store.cohort.recordings()
    then = {state.recording: state.signals for state in workspace.store.saved.nights_of(run.saved).nights}
    here = [night for night in run.predictions if night.recording in nights]
    return [night for night in here if then.get(night.recording) == signals_of(nights[night.recording])]


def open_run(workspace: Workspace, run_id: str) -> Run:
    """By id, or the newest of that name."""
    saved = workspace.store.saved.find(SavedRun, run_id)
    return Run(saved, workspace.store.saved.predictions(saved), tuple(changes_since(workspace, saved)))
