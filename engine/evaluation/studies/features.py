"""Study the features: how many are needed, which get selected, and which separate two stages."""

import numpy as np
import pandas as pd

from engine.cohort.inputs import resolve_inputs
from engine.domain.recipe import Recipe
from engine.evaluation.estimate import run_seconds
from engine.evaluation.metrics import TOO_FEW_PEOPLE
from engine.evaluation.runs import Run
from engine.evaluation.selection_report import describe_columns, selections_by_fold, stability
from engine.evaluation.statistics import anova, stage_pair_tests
from engine.evaluation.studies.study import (
    KHALIGHI_LDA,
    RecipeVariant,
    Study,
    StudyAnswer,
    StudyRequest,
    best_row,
    compare_with_best,
    has_few_people,
    kappa_text,
    variant_study,
)
from engine.features.context import ContextPlan
from engine.staging.presets import GHARBALI_CONVENTIONAL, GHARBALI_DISTANCES, PRESETS
from engine.staging.scaling_and_selection import selects_features
from engine.support.errors import InputError
from engine.support.parallel import Progress, sub_progress
from engine.support.words import counted

_FEATURE_COUNTS = (1, 2, 3, 5, 10, 20, 30, 50, 100, 150, 326)
_ERROR_TOLERANCE = 0.005
_DEFAULT_PAIR = "N1 vs REM"
_FEATURES_IN_CHART = 15
_FEATURES_IN_TEXT = 3


def _with_selector(recipe: Recipe) -> Recipe:
    """Return the recipe, with mRMR added if it selects no features of its own."""
    if selects_features(recipe):
        return recipe
    return recipe.changed(selector={"name": "mrmr", "whole": True})


def _count_variants(request: StudyRequest) -> list[RecipeVariant]:
    recipe = _with_selector(request.recipe)
    inputs = resolve_inputs(request.workspace, recipe)
    if recipe.selector.whole:
        available = len(inputs.columns)
    else:
        available = len(ContextPlan.of(recipe.context, inputs.columns, inputs.channels[0].name).sources)
    variants = []
    for count in _FEATURE_COUNTS:
        if count < available:
            selector = {"count": count, "vikor": False, "tolerance": None}
            variants.append(RecipeVariant({"features": count}, recipe.changed(selector=selector)))
    variants.append(RecipeVariant({"features": available}, recipe.changed(selector={"name": "none"})))
    return variants


def _conclude_count(table: pd.DataFrame, runs: list[Run]) -> StudyAnswer:
    lowest = table.loc[table["balanced_error_rate"].idxmin()]
    fewest = table[table["balanced_error_rate"] <= lowest["balanced_error_rate"] + _ERROR_TOLERANCE].iloc[0]
    text = (
        f"The lowest balanced error rate is {lowest['balanced_error_rate']:.1%}, "
        f"with {counted(int(lowest['features']), 'feature')}. Coming within half a percentage point of it "
        f"takes {counted(int(fewest['features']), 'feature')}, with {kappa_text(fewest)}."
    )
    return StudyAnswer(text, table, {"kind": "error-curve"})


FEATURE_COUNT = variant_study(
    "feature-count",
    "How many features do I need?",
    "This study selects more and more features in each fold, and plots the error rate (Khalighi 2013).",
    KHALIGHI_LDA,
    _count_variants,
    _conclude_count,
)


def _run_relevance(request: StudyRequest, progress: Progress) -> StudyAnswer:
    recipe = _with_selector(request.recipe)
    dataset = request.load(recipe, sub_progress(progress, 0, 0.3))
    selections = selections_by_fold(dataset, recipe, sub_progress(progress, 0.3, 1))
    if not selections:
        raise InputError("The cohort", "it has a single person, so there are no folds", "Import more people.")
    ever_selected = np.concatenate([selection.columns for selection in selections])
    base_columns = [columns[0] for columns in dataset.column_groups(recipe)]
    table = describe_columns(dataset, np.intersect1d(ever_selected, base_columns), selections)
    table = table.sort_values("share_of_folds", ascending=False, kind="stable")
    top_channel = table.groupby("channel")["share_of_folds"].sum().idxmax()
    top_family = table.groupby("family")["share_of_folds"].sum().idxmax()
    always_selected = int((table["share_of_folds"] == 1).sum())
    text = (
        f"The folds have {counted(always_selected, 'feature')} in common, and the choices of two "
        f"folds overlap by {stability(selections) or 1:.0%}. "
        f"The channel chosen most is {top_channel}, and the family chosen most is {top_family}."
    )
    return StudyAnswer(text, table, {"kind": "relevance"})


def _estimate_relevance(request: StudyRequest) -> float:
    return run_seconds(request.workspace, _with_selector(request.recipe), trains=False)


RELEVANCE = Study(
    "relevance",
    "Which channels and families get chosen?",
    "This study counts the features that the folds select from each channel and family (Khalighi 2013).",
    KHALIGHI_LDA,
    _run_relevance,
    _estimate_relevance,
)


def _without_context(recipe: Recipe) -> Recipe:
    return recipe.changed(context=Recipe().context)


def _find_pair(requested: str | None, pairs: list[str]) -> str:
    """Return the table's name for a pair of stages that was given in either order, or a default pair."""
    if not requested:
        return _DEFAULT_PAIR if _DEFAULT_PAIR in pairs else pairs[0]
    for pair in pairs:
        if set(pair.split(" vs ")) == set(requested.split(" vs ")):
            return pair
    cause = f"{requested!r} is not a pair in this cohort"
    raise InputError("Stage pair", cause, f"Choose from {', '.join(sorted(pairs))}.")


def _run_stage_pairs(request: StudyRequest, progress: Progress) -> StudyAnswer:
    dataset = request.load(_without_context(request.recipe), progress)
    rows = dataset.rows.where(dataset.y >= 0)
    table = stage_pair_tests(rows.X, rows.y, dataset.classes, dataset.labels)
    f_values, p_values = anova(rows.X, rows.y)
    anova_table = pd.DataFrame({"feature": dataset.labels, "anova_f": f_values, "anova_p": p_values})
    table = table.merge(anova_table.drop_duplicates("feature"))
    table = table.sort_values("cohen_d", key=np.abs, ascending=False, kind="stable")
    pair = _find_pair(request.options.get("pair"), list(table["pair"].unique()))
    table = table.sort_values("pair", key=lambda pairs: pairs != pair, kind="stable")

    best = table[table["pair"] == pair].head(_FEATURES_IN_CHART)
    effects = [f"{row.feature} (d = {row.cohen_d:.2f})" for row in best.head(_FEATURES_IN_TEXT).itertuples()]
    text = (
        f"These features separate {pair} best: {'; '.join(effects)}. "
        "With so many epochs nearly every p value is tiny, so judge by the effect size, Cohen's d."
    )
    points = table.loc[table["feature"].isin(best["feature"]), ["pair", "feature", "cohen_d", "p"]]
    return StudyAnswer(text, table, {"kind": "effect-sizes", "pair": pair}, points, {"pair": pair})


def _estimate_stage_pairs(request: StudyRequest) -> float:
    return run_seconds(request.workspace, _without_context(request.recipe), selects=False, trains=False)


STAGE_PAIRS = Study(
    "stage-pairs",
    "Which features tell N1 from REM?",
    "This study gives a t-test and an effect size for each feature and each pair of stages "
    "(Gharbali), and an ANOVA (Cic 2019).",
    PRESETS["fast"].recipe,
    _run_stage_pairs,
    _estimate_stage_pairs,
    options=("pair",),
)


def _distance_variants(request: StudyRequest) -> list[RecipeVariant]:
    recipe = request.recipe
    return [
        RecipeVariant({"features": "Conventional"}, recipe.changed(keep=GHARBALI_CONVENTIONAL)),
        RecipeVariant({"features": "Distance"}, recipe.changed(keep=GHARBALI_DISTANCES)),
        RecipeVariant({"features": "Both"}, recipe),
    ]


def _conclude_distances(table: pd.DataFrame, runs: list[Run]) -> StudyAnswer:
    conventional_kappa, _, combined_kappa = table["kappa"]
    conventional, _, combined = runs
    gain = compare_with_best(conventional.by_person, combined.by_person)
    best = best_row(table)
    interval = f"95 % CI {gain['behind_low']:+.3f} to {gain['behind_high']:+.3f}, person by person"
    if has_few_people(table):
        interval = TOO_FEW_PEOPLE
    text = (
        f"Adding distances changes kappa by {combined_kappa - conventional_kappa:+.3f} ({interval}). "
        f"The best choice is {best['features'].lower()}, with {kappa_text(best)}."
    )
    return StudyAnswer(text, table, {"kind": "intervals", "label": "features"})


DISTANCE_FEATURES = variant_study(
    "distance-features",
    "Do distance features add anything?",
    "This study runs Gharbali's system with its conventional features, with its distances, and with both.",
    PRESETS["gharbali"].recipe,
    _distance_variants,
    _conclude_distances,
    takes_recipe=False,
)
