"""Studies of the features themselves."""

import numpy as np
import pandas as pd

from engine.cohort.inputs import resolve_inputs
from engine.domain.recipe import Recipe
from engine.evaluation.estimate import run_seconds
from engine.evaluation.runs import Run
from engine.evaluation.selection_report import describe_columns, selections_by_fold, stability
from engine.evaluation.statistics import anova, stage_pair_tests
from engine.evaluation.studies.study import (
    KHALIGHI_LDA,
    Answer,
    Request,
    Study,
    Variant,
    against,
    best_row,
    kappa_text,
    of_variants,
)
from engine.features.context import ContextPlan
from engine.staging.pipeline import selects_features
from engine.staging.presets import GHARBALI_CONVENTIONAL, GHARBALI_DISTANCES, PRESETS
from engine.support.errors import InputError
from engine.support.parallel import Progress, sub_progress

_COUNTS = (1, 2, 3, 5, 10, 20, 30, 50, 100, 150, 326)


def _with_ranker(recipe: Recipe) -> Recipe:
    return recipe if selects_features(recipe) else recipe.changed(selector={"name": "mrmr", "whole": True})


def _count_variants(request: Request) -> list[Variant]:
    recipe = _with_ranker(request.recipe)
    inputs = resolve_inputs(request.workspace, recipe)
    width = len(ContextPlan.of(recipe.context, inputs.columns, inputs.channels[0].name).sources)
    if recipe.selector.whole:
        width = len(inputs.columns)
    counts = [*(count for count in _COUNTS if count < width), width]
    selectors = [
        {"count": count, "vikor": False, "tolerance": None} if count < width else {"name": "none"}
        for count in counts
    ]
    return [
        Variant({"features": n}, recipe.changed(selector=s)) for n, s in zip(counts, selectors, strict=True)
    ]


def _conclude_count(table: pd.DataFrame, runs: list[Run]) -> Answer:
    lowest = table.loc[table["balanced_error_rate"].idxmin()]
    enough = table[table["balanced_error_rate"] <= lowest["balanced_error_rate"] + 0.005].iloc[0]
    text = (
        f"The balanced error rate is lowest, {lowest['balanced_error_rate']:.1%}, "
        f"with {lowest['features']:.0f} features. "
        f"The fewest within half a point of that is {enough['features']:.0f}: {kappa_text(enough)}."
    )
    return Answer(text, table, {"kind": "error-curve"})


FEATURE_COUNT = Study(
    "feature-count",
    "How many features do I need?",
    "Selects more and more features inside every fold, and follows the error (Khalighi 2013).",
    KHALIGHI_LDA,
    **of_variants(_count_variants, _conclude_count),
)


def _relevance(request: Request, progress: Progress) -> Answer:
    recipe = _with_ranker(request.recipe)
    dataset = request.load(recipe, sub_progress(progress, 0, 0.3))
    chosen = selections_by_fold(dataset, recipe, sub_progress(progress, 0.3, 1))
    if not chosen:
        raise InputError(
            "The cohort", "it has a single subject, so there are no folds", "Import more people."
        )
    ever = np.concatenate([inputs.columns for inputs in chosen])
    own = np.intersect1d(ever, [columns[0] for columns in dataset.selectable(recipe)])
    table = describe_columns(dataset, own, chosen)
    table = table.sort_values("share_of_folds", ascending=False, kind="stable")
    channel, family = (table.groupby(by)["share_of_folds"].sum().idxmax() for by in ("channel", "family"))
    text = (
        f"{(table['share_of_folds'] == 1).sum()} features were chosen in every fold, "
        "and two folds' choices overlap by "
        f"{stability(chosen) or 1:.0%}. Most come from {channel} and from the family {family}."
    )
    return Answer(text, table, {"kind": "relevance"})


RELEVANCE = Study(
    "relevance",
    "Which channels and families get chosen?",
    "Counts the features that selection picks from each channel and family, across folds (Khalighi 2013).",
    KHALIGHI_LDA,
    _relevance,
    lambda request: run_seconds(request.workspace, _with_ranker(request.recipe), trains=False),
)


def _stage_pairs(request: Request, progress: Progress) -> Answer:
    dataset = request.load(request.recipe.changed(context=Recipe().context), progress)
    rows = dataset.rows.where(dataset.y >= 0)
    table = stage_pair_tests(rows.X, rows.y, dataset.classes, dataset.labels)
    f, p = anova(rows.X, rows.y)
    table = table.merge(
        pd.DataFrame({"feature": dataset.labels, "anova_f": f, "anova_p": p}).drop_duplicates("feature")
    )
    table = table.sort_values("cohen_d", key=np.abs, ascending=False, kind="stable")
    pairs = list(table["pair"].unique())
    asked = request.options.get("pair") or ("N1 vs REM" if "N1 vs REM" in pairs else pairs[0])
    pair = next((known for known in pairs if set(known.split(" vs ")) == set(asked.split(" vs "))), None)
    if pair is None:
        raise InputError(
            "Stage pair",
            f"{asked!r} is not a pair in this cohort",
            f"Choose from {', '.join(sorted(pairs))}.",
        )
    table = table.sort_values("pair", key=lambda names: names != pair, kind="stable")
    leaders = table[table["pair"] == pair].head(15)
    named = "; ".join(f"{row.feature} (d = {row.cohen_d:.2f})" for row in leaders.head(3).itertuples())
    text = (
        f"{pair} is best told by: {named}. With so many epochs nearly every p is tiny, "
        "so judge by the effect size d."
    )
    points = table[table["feature"].isin(leaders["feature"])]
    return Answer(
        text, table, {"kind": "effect-sizes", "pair": pair}, points[["pair", "feature", "cohen_d", "p"]]
    )


STAGE_PAIRS = Study(
    "stage-pairs",
    "Which features tell N1 from REM?",
    "A t-test and an effect size for each feature and each pair of stages (Gharbali), "
    "and an ANOVA (Cic 2019).",
    PRESETS["fast"].recipe,
    _stage_pairs,
    lambda request: run_seconds(
        request.workspace, request.recipe.changed(context=Recipe().context), selects=False, trains=False
    ),
    options=("pair",),
)


def _distance_variants(request: Request) -> list[Variant]:
    kept = {
        "Conventional": GHARBALI_CONVENTIONAL,
        "Distance": GHARBALI_DISTANCES,
        "Both": request.recipe.keep,
    }
    return [Variant({"features": name}, request.recipe.changed(keep=keep)) for name, keep in kept.items()]


def _conclude_distances(table: pd.DataFrame, runs: list[Run]) -> Answer:
    conventional, _, both = table["kappa"]
    best, gain = best_row(table), against(runs[0].by_person, runs[2].by_person)
    text = (
        f"Adding distances changes kappa by {both - conventional:+.3f} (95 % interval "
        f"{gain['behind_low']:+.3f} to {gain['behind_high']:+.3f}, person by person). Best: "
        f"{best['features'].lower()}, {kappa_text(best)}."
    )
    return Answer(text, table, {"kind": "intervals", "label": "features"})


DISTANCE_FEATURES = Study(
    "distance-features",
    "Do distance features add anything?",
    "Gharbali's system with its conventional features, with its distances, and with both.",
    PRESETS["gharbali"].recipe,
    takes_recipe=False,
    **of_variants(_distance_variants, _conclude_distances),
)
