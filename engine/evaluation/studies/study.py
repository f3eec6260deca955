"""Define what a study is, and cross-validate variants of a recipe, as most studies do."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from engine.cohort.provenance import Requirement, current_provenance
from engine.domain.feature_settings import Preprocessing
from engine.domain.notices import Notice
from engine.domain.provenance import Provenance
from engine.domain.recipe import Recipe
from engine.evaluation import metrics
from engine.evaluation.cross_validation import cross_validate_together
from engine.evaluation.estimate import run_seconds
from engine.evaluation.runs import Run, build_run, load_dataset
from engine.staging.dataset import Dataset
from engine.staging.presets import PRESETS
from engine.store.workspace import Workspace
from engine.support.arrays import Array
from engine.support.parallel import Progress, sub_progress

KHALIGHI_LDA = PRESETS["khalighi"].recipe.changed(
    name="khalighi, linear", classifier={"name": "lda", "options": {}}, selector={"count": 30}
)
_SHARE_FOR_LOADING = 0.2


@dataclass(frozen=True)
class RecipeVariant:
    """A variant is one recipe that a study evaluates."""

    labels: dict[str, Any]
    """These are the first columns of its row in the study's table."""
    recipe: Recipe


@dataclass(frozen=True)
class StudyAnswer:
    """Hold a study's conclusion in words, with the table and the chart behind it."""

    text: str
    table: pd.DataFrame
    chart: dict[str, str]
    """It gives the chart's `kind`, and says which column goes where; see charts/studies.py."""
    points: pd.DataFrame | None = None
    """The chart draws these points, if it does not draw the table.

    They name nobody. engine/store/redaction.py removes any that are single people's when one is deleted.
    """
    options: dict[str, Any] | None = None
    """These are the study's options as it applied them. Earlier releases did not record them."""


@dataclass
class StudyRequest:
    """Hold a study's settings, and collect the notices and the nights of all data that the study loads."""

    workspace: Workspace
    user_recipe: Recipe | None
    default_recipe: Recipe
    options: dict[str, Any]
    shared: dict[str, Any]
    """These recipe fields, such as the cohort, apply to every recipe of the study."""
    notes: list[Notice] = field(default_factory=list)
    nights: dict[str, str] = field(default_factory=dict)
    """It holds the id of each recording used so far, with its person's id."""
    families: dict[str, int] = field(default_factory=dict)
    """It holds the version of each family used so far."""
    requirements: list[Requirement] = field(default_factory=list)
    """It lists what the study has required of its nights, which decides whether a new night matters."""
    preprocessing: set[Preprocessing] = field(default_factory=set)
    """It holds each preprocessing used so far, whose features are freed when the study is deleted."""
    uses_starter: bool = False
    synthetic: bool = False

    @property
    def recipe(self) -> Recipe:
        return (self.user_recipe or self.default_recipe).changed(**self.shared)

    def preset(self, name: str) -> Recipe:
        """Return a named recipe with the shared fields applied."""
        return PRESETS[name].recipe.changed(**self.shared)

    def require(self, recipe: Recipe) -> None:
        """Record that the study uses those nights of its cohort that suit this recipe."""
        requirement = Requirement.of(recipe)
        if requirement not in self.requirements:
            self.requirements.append(requirement)

    def provenance(self, before: Provenance, grouped_by: Sequence[str]) -> Provenance:
        """Return the provenance of the finished study, from the one that was taken `before` it began."""
        recipe = self.recipe.changed(with_starter=self.uses_starter)
        whole = current_provenance(
            self.workspace, recipe, grouped_by=grouped_by, requirements=self.requirements
        )
        return replace(whole, nights=before.nights).as_used(self.nights, self.families)

    def load(self, recipe: Recipe, progress: Progress) -> Dataset:
        dataset = load_dataset(self.workspace, recipe, progress)
        self.notes += dataset.table.notes
        self.nights |= dataset.table.people_by_recording
        self.families |= dataset.table.family_versions
        self.preprocessing.add(recipe.preprocessing)
        self.uses_starter |= recipe.with_starter
        if recipe.cohort == self.recipe.cohort:
            self.require(recipe)
        self.synthetic = dataset.table.nights[0].recording.synthetic
        return dataset

    def evaluate(self, variants: Sequence[RecipeVariant], progress: Progress) -> list[Run]:
        """Cross-validate each variant, and return the runs in the same order. They are not saved."""
        batches = _batches(variants)
        runs = []
        for done, batch in enumerate(batches):
            prefix = f"Part {done + 1} of {len(batches)}: "
            batch_progress = sub_progress(progress, done / len(batches), (done + 1) / len(batches), prefix)
            dataset = self.load(batch[0], sub_progress(batch_progress, 0, _SHARE_FOR_LOADING))
            results = cross_validate_together(
                dataset, batch, sub_progress(batch_progress, _SHARE_FOR_LOADING, 1)
            )
            for recipe, result in zip(batch, results, strict=True):
                runs.append(build_run(self.workspace, dataset, recipe, result))
        for run in runs:
            self.notes += run.notes
        return runs

    def estimate_seconds(self, variants: Sequence[RecipeVariant]) -> float:
        """Return the time that `evaluate` needs, counting shared features and selections only once."""
        seconds = 0.0
        extracted = []
        for first, *others in _batches(variants):
            features = (first.families, first.preprocessing)
            seconds += run_seconds(self.workspace, first, extracts=features not in extracted)
            extracted.append(features)
            for recipe in others:
                seconds += run_seconds(self.workspace, recipe, selects=False, extracts=False)
        return seconds


def _batches(variants: Sequence[RecipeVariant]) -> list[list[Recipe]]:
    """Group consecutive variants that differ only in their classifier, and so can share a selection."""
    batches: list[list[Recipe]] = []
    previous_settings = None
    for variant in variants:
        settings = variant.recipe.model_dump(exclude={"classifier"})
        if settings != previous_settings:
            batches.append([])
        batches[-1].append(variant.recipe)
        previous_settings = settings
    return batches


@dataclass(frozen=True)
class Study:
    """A study has a question, a function that answers it, and a function that estimates its seconds."""

    name: str
    question: str
    method: str
    default: Recipe
    run: Callable[[StudyRequest, Progress], StudyAnswer]
    estimate: Callable[[StudyRequest], float]
    options: tuple[str, ...] = ()
    takes_recipe: bool = True
    grouped_by: tuple[str, ...] = ()
    """These are the attributes on which its answer may depend."""


def variant_study(
    name: str,
    question: str,
    method: str,
    default: Recipe,
    variants: Callable[[StudyRequest], list[RecipeVariant]],
    conclude: Callable[[pd.DataFrame, list[Run]], StudyAnswer],
    *,
    takes_recipe: bool = True,
) -> Study:
    """Return a study that evaluates a fixed list of variants, and concludes from a table of their scores."""

    def run_variants(request: StudyRequest, progress: Progress) -> StudyAnswer:
        planned = variants(request)
        runs = request.evaluate(planned, progress)
        rows = []
        for variant, run in zip(planned, runs, strict=True):
            rows.append(variant.labels | pooled_scores(list(run.by_person.values())))
        table = pd.DataFrame(rows)
        best = runs[int(best_row(table).name)]
        differences = pd.DataFrame([compare_with_best(best.by_person, run.by_person) for run in runs])
        return conclude(table.join(differences), runs)

    def estimate(request: StudyRequest) -> float:
        return request.estimate_seconds(variants(request))

    return Study(name, question, method, default, run_variants, estimate, takes_recipe=takes_recipe)


def pooled_scores(by_person: Sequence[Array]) -> dict[str, Any]:
    """Return a table row's scores from each person's confusion matrix, with a bootstrap interval of kappa."""
    matrices = np.array(by_person)
    low, high = metrics.interval(metrics.overall(metrics.resample_people(matrices))["kappa"])
    pooled = {name: float(value) for name, value in metrics.overall(matrices.sum(axis=0)).items()}
    return {"kappa": pooled["kappa"], "kappa_low": low, "kappa_high": high, **pooled, "people": len(matrices)}


def compare_with_best(best: Mapping[str, Array], other: Mapping[str, Array]) -> dict[str, Any]:
    """Return the interval of the other's kappa minus the best's, from confusion matrices by person.

    The bootstrap is paired on the people whom both tested, which removes the differences between people.
    """
    people = sorted(best.keys() & other.keys())
    best_matrices = np.array([best[person] for person in people])
    other_matrices = np.array([other[person] for person in people])
    low, high = metrics.gain_interval(best_matrices, other_matrices)
    return {"behind_low": low, "behind_high": high, "tied_with_best": bool(high >= 0)}


def ties_text(table: pd.DataFrame, plural_noun: str) -> str:
    """Return a sentence on how many rows are clearly worse than the best one."""
    tied = int(table["tied_with_best"].sum()) - 1
    others = len(table) - 1
    worse = others - tied
    if worse == 0:
        verdict = f"none of the other {plural_noun} is"
    elif worse == others:
        verdict = f"each of the other {plural_noun} is"
    else:
        verdict = f"{worse} of the other {others} {plural_noun} {'is' if worse == 1 else 'are'}"
    text = f"Compared person by person, {verdict} clearly worse than the best."
    if table["people"].min() < metrics.MIN_PEOPLE_TO_BOOTSTRAP:
        text += " With so few people, that is only a rough guide."
    return text


def best_row(table: pd.DataFrame) -> pd.Series:
    """Return the row with the highest kappa. Its `name` is its index in the table."""
    return table.loc[table["kappa"].fillna(-1).idxmax()]


def has_few_people(table: pd.DataFrame) -> bool:
    """Return whether any row of a study's table has an interval over too few people to be shown."""
    return "kappa_low" in table and bool((table["people"] < metrics.MIN_PEOPLE_TO_BOOTSTRAP).any())


def without_narrow_intervals(table: pd.DataFrame) -> pd.DataFrame:
    """Return a study's table for display. Intervals over too few people are blank, or gone if all are."""
    if not has_few_people(table):
        return table
    limits = [name for name in table.columns if name.endswith(("_low", "_high"))]
    has_enough = table["people"] >= metrics.MIN_PEOPLE_TO_BOOTSTRAP
    if not has_enough.any():
        return table.drop(columns=limits)
    return table.assign(**{name: table[name].where(has_enough) for name in limits})


def kappa_text(row: pd.Series) -> str:
    if row["people"] < metrics.MIN_PEOPLE_TO_BOOTSTRAP:
        return f"kappa {row['kappa']:.2f} ({metrics.TOO_FEW_PEOPLE})"
    return f"kappa {row['kappa']:.2f} (95 % CI {row['kappa_low']:.2f} to {row['kappa_high']:.2f})"
