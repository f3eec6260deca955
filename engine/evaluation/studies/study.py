"""What a study is, and the running of variants that all of them share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from engine.cohort.provenance import Requirement, current_provenance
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


@dataclass(frozen=True)
class Variant:
    labels: dict[str, Any]
    recipe: Recipe


@dataclass(frozen=True)
class Answer:
    text: str
    table: pd.DataFrame
    chart: dict[str, str]
    """`kind`, and which columns go where; see charts/studies.py."""
    points: pd.DataFrame | None = None
    """What the chart draws, if not the table. Names nobody, so a deleted person leaves no trace here."""


@dataclass
class Request:
    workspace: Workspace
    own_recipe: Recipe | None
    default: Recipe
    options: dict[str, Any]
    shared: dict[str, Any]
    notes: list[Notice] = field(default_factory=list)
    nights: dict[str, str] = field(default_factory=dict)
    """Those that it has used so far, each with its person."""
    families: dict[str, int] = field(default_factory=dict)
    """The version of each family that it has used so far."""
    requirements: list[Requirement] = field(default_factory=list)
    """What it has asked so far of the nights of its whole cohort, which decides whether a new one matters."""
    uses_starter: bool = False
    synthetic: bool = False

    @property
    def recipe(self) -> Recipe:
        return (self.own_recipe or self.default).changed(**self.shared)

    def preset(self, name: str) -> Recipe:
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
        self.uses_starter |= recipe.with_starter
        if recipe.cohort == self.recipe.cohort:
            self.require(recipe)
        self.synthetic = dataset.table.nights[0].recording.synthetic
        return dataset

    def run(self, variants: Sequence[Variant], progress: Progress) -> list[Run]:
        runs, batches = [], _batches(variants)
        for done, batch in enumerate(batches):
            share = sub_progress(
                progress,
                done / len(batches),
                (done + 1) / len(batches),
                f"Part {done + 1} of {len(batches)}: ",
            )
            dataset = self.load(batch[0], sub_progress(share, 0, 0.2))
            outcomes = cross_validate_together(dataset, batch, sub_progress(share, 0.2, 1))
            runs += [build_run(self.workspace, dataset, *pair) for pair in zip(batch, outcomes, strict=True)]
        self.notes += [note for run in runs for note in run.notes]
        return runs

    def estimate(self, variants: Sequence[Variant]) -> float:
        return sum(
            run_seconds(
                self.workspace, recipe, selects=not at, extracts=not at and not self._seen(variants, batch[0])
            )
            for batch in _batches(variants)
            for at, recipe in enumerate(batch)
        )

    @staticmethod
    def _seen(variants: Sequence[Variant], recipe: Recipe) -> bool:
        """Whether an earlier variant will already have computed this one's features."""
        same = (
            v.recipe
            for v in variants
            if (v.recipe.families, v.recipe.preprocessing) == (recipe.families, recipe.preprocessing)
        )
        return next(same) is not recipe


def _batches(variants: Sequence[Variant]) -> list[list[Recipe]]:
    """Consecutive variants that differ only in their classifier share their features and selection."""
    batches: list[list[Recipe]] = []
    for recipe in (variant.recipe for variant in variants):
        if batches and batches[-1][0].model_dump(exclude={"classifier"}) == recipe.model_dump(
            exclude={"classifier"}
        ):
            batches[-1].append(recipe)
        else:
            batches.append([recipe])
    return batches


@dataclass(frozen=True)
class Study:
    name: str
    question: str
    method: str
    default: Recipe
    run: Callable[[Request, Progress], Answer]
    estimate: Callable[[Request], float]
    options: tuple[str, ...] = ()
    takes_recipe: bool = True
    grouped_by: tuple[str, ...] = ()
    """The attributes on which its answer may depend."""


def of_variants(
    variants: Callable[[Request], list[Variant]], conclude: Callable[[pd.DataFrame, list[Run]], Answer]
) -> dict[str, Any]:
    """`run` and `estimate` of a study that is a fixed list of variants."""

    def run(request: Request, progress: Progress) -> Answer:
        planned = variants(request)
        runs = request.run(planned, progress)
        rows = [
            variant.labels | scores(list(run.by_person.values()))
            for variant, run in zip(planned, runs, strict=True)
        ]
        table = pd.DataFrame(rows)
        best = runs[int(best_row(table).name)]
        return conclude(
            table.join(pd.DataFrame([against(best.by_person, run.by_person) for run in runs])), runs
        )

    return {"run": run, "estimate": lambda request: request.estimate(variants(request))}


def scores(by_person: Sequence[Array]) -> dict[str, Any]:
    matrices = np.array(by_person)
    low, high = metrics.interval(metrics.overall(metrics.resample_people(matrices))["kappa"])
    pooled = {name: float(value) for name, value in metrics.overall(matrices.sum(axis=0)).items()}
    return {"kappa": pooled["kappa"], "kappa_low": low, "kappa_high": high, **pooled, "people": len(matrices)}


def against(best: Mapping[str, Array], other: Mapping[str, Array]) -> dict[str, Any]:
    """The other's kappa less the best's, on the same people. Pairing takes out how much people differ."""
    people = sorted(best.keys() & other.keys())
    low, high = metrics.gain_interval(*(np.array([each[name] for name in people]) for each in (best, other)))
    return {"behind_low": low, "behind_high": high, "tied_with_best": bool(high >= 0)}


def ties_text(table: pd.DataFrame, what: str) -> str:
    tied, others = int(table["tied_with_best"].sum()) - 1, len(table) - 1
    text = f"Compared person by person, {tied} of the other {others} {what} cannot be told from the best."
    if table["people"].min() < metrics.MIN_PEOPLE_FOR_VERDICT:
        text += " With so few people, that is only a rough guide."
    return text


def best_row(table: pd.DataFrame) -> pd.Series:
    return table.loc[table["kappa"].fillna(-1).idxmax()]


def kappa_text(row: pd.Series) -> str:
    return f"kappa {row['kappa']:.2f} (95 % interval {row['kappa_low']:.2f} to {row['kappa_high']:.2f})"
