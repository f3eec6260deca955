"""Define the studies that compare methods: selectors, classifiers, scalings and feature extractors."""

from itertools import product

import numpy as np
import pandas as pd

from engine.classifiers import CLASSIFIERS
from engine.domain.recipe import Classifier
from engine.evaluation import metrics
from engine.evaluation.runs import Run
from engine.evaluation.studies.study import (
    KHALIGHI_LDA,
    RecipeVariant,
    StudyAnswer,
    StudyRequest,
    best_row,
    kappa_text,
    ties_text,
    variant_study,
)
from engine.features.scaling import SCALINGS
from engine.features.transforms import TRANSFORMS
from engine.selection import SELECTORS
from engine.staging.presets import PRESETS

_FIVE_FOLDS = {"name": "grouped-k-fold", "folds": 5}
_KHALIGHI_SELECTORS = ("mrmr", "sfs", "sbs", "sffs", "sbfs", "defs")
_KHALIGHI_CLASSIFIERS = ("svm", "lda", "naive-bayes", "adaboost")


def _best_pair_text(table: pd.DataFrame, column: str) -> str:
    """Return the sentences that name the best pair of a column's method and a classifier."""
    best = best_row(table)
    pair = f"{best[column]} with {best['classifier']}"
    return f"{pair} did best, with {kappa_text(best)}. {ties_text(table, 'pairs')}"


def _selector_variants(request: StudyRequest) -> list[RecipeVariant]:
    variants = []
    for selector, classifier in product(_KHALIGHI_SELECTORS, _KHALIGHI_CLASSIFIERS):
        labels = {"selector": SELECTORS[selector].label, "classifier": CLASSIFIERS[classifier].label}
        recipe = request.recipe.changed(
            selector={"name": selector}, classifier=Classifier(name=classifier), calibrate=False
        )
        variants.append(RecipeVariant(labels, recipe))
    return variants


def _conclude_selectors(table: pd.DataFrame, runs: list[Run]) -> StudyAnswer:
    points = []
    for row, run in zip(table.itertuples(), runs, strict=True):
        # Sorted, so that the order does not reveal whose kappa it is.
        for kappa in sorted(map(metrics.kappa, run.by_person.values())):
            points.append({"selector": row.selector, "classifier": row.classifier, "kappa": kappa})
    return StudyAnswer(_best_pair_text(table, "selector"), table, {"kind": "boxes"}, pd.DataFrame(points))


SELECTOR_STUDY = variant_study(
    "selectors",
    "Which selector and classifier?",
    "This study tries six selectors with four classifiers, and shows the spread over people "
    "(Khalighi 2013). It uses five folds by default.",
    KHALIGHI_LDA.changed(selector={"count": 20}, protocol=_FIVE_FOLDS),
    _selector_variants,
    _conclude_selectors,
)


def _transform_variants(request: StudyRequest) -> list[RecipeVariant]:
    pairs = [("none", "none")]
    pairs += product(TRANSFORMS, ["range"])
    pairs += product(["arcsin-sqrt"], ["min-max", "z-score", "quantile"])
    variants = []
    for transform, scaler in pairs:
        label = f"{TRANSFORMS[transform].label}, then {SCALINGS[scaler].lower()}"
        recipe = request.recipe.changed(transform=transform, scaling=scaler)
        variants.append(RecipeVariant({"scaling": label}, recipe))
    return variants


def _conclude_transforms(table: pd.DataFrame, runs: list[Run]) -> StudyAnswer:
    curves = []
    areas = []
    for label, run in zip(table["scaling"], runs, strict=True):
        scored, probabilities = metrics.pool_scored_epochs(run.predictions)
        by_stage = metrics.roc_curves(scored, probabilities, run.classes)
        mean_curve = by_stage.groupby("false_alarms", as_index=False)["sensitivity"].mean()
        curves.append(mean_curve.assign(scaling=label))
        areas.append(np.nanmean(metrics.roc_auc_by_class(scored, probabilities)))
    table.insert(1, "auc", areas)
    best = best_row(table)
    text = (
        f"The best scaling is {best['scaling']}, with {kappa_text(best)} and AUC {best['auc']:.3f}. "
        f"Without scaling, kappa is {table['kappa'][0]:.2f}. {ties_text(table, 'scalings')}"
    )
    return StudyAnswer(text, table, {"kind": "roc", "label": "scaling"}, pd.concat(curves))


TRANSFORM_STUDY = variant_study(
    "transforms",
    "Does scaling the features matter?",
    "This study tries each transform and normalisation with an RBF SVM, and shows its ROC "
    "curve averaged over stages (Khalighi 2013).",
    KHALIGHI_LDA.changed(name="khalighi with an RBF SVM", classifier={"name": "svm"}, protocol=_FIVE_FOLDS),
    _transform_variants,
    _conclude_transforms,
)


def _extractor_variants(request: StudyRequest) -> list[RecipeVariant]:
    return [
        RecipeVariant({"extractor": extractor.upper()}, request.preset(f"prucnal-{extractor}"))
        for extractor in ("psd", "dwt", "emd")
    ]


def _conclude_extractors(table: pd.DataFrame, runs: list[Run]) -> StudyAnswer:
    ranked = table.sort_values("kappa", ascending=False)
    ranking = "; ".join(f"{row['extractor']} with {kappa_text(row)}" for _, row in ranked.iterrows())
    text = f"From best to worst, the extractors are {ranking}. {ties_text(table, 'extractors')}"
    return StudyAnswer(text, table, {"kind": "intervals", "label": "extractor"})


EXTRACTORS = variant_study(
    "extractors",
    "Spectrum, wavelets or EMD?",
    "This study runs Prucnal's three feature extractors with the same neural network.",
    PRESETS["prucnal-psd"].recipe,
    _extractor_variants,
    _conclude_extractors,
    takes_recipe=False,
)


def _grid_variants(request: StudyRequest) -> list[RecipeVariant]:
    gunes = request.preset("gunes")
    fraiwan = request.preset("fraiwan-2012")
    feature_sets = {
        "Bispectrum (Acharya)": request.preset("acharya"),
        "CWT entropy (Fraiwan 2010)": request.preset("fraiwan-2010"),
        "Spectrum summary (Güneş)": gunes.changed(scaling="z-score", selector={"name": "none"}),
        "Multiscale entropy, AR (Liang)": request.preset("liang"),
        "CWT Rényi (Fraiwan 2012)": fraiwan,
        "Choi-Williams Rényi": fraiwan.changed(families=["choi_williams"]),
        "Hilbert-Huang Rényi": fraiwan.changed(families=["hilbert_huang"]),
    }
    classifiers = [PRESETS[name].recipe.classifier for name in ("fraiwan-2012", "gunes", "liang", "acharya")]
    classifiers.append(Classifier(name="svm"))
    variants = []
    for feature_set, recipe in feature_sets.items():
        if "protocol" not in request.shared:
            recipe = recipe.changed(protocol=_FIVE_FOLDS)
        for classifier in classifiers:
            labels = {"features": feature_set, "classifier": CLASSIFIERS[classifier.name].label}
            variants.append(RecipeVariant(labels, recipe.changed(classifier=classifier)))
    return variants


def _conclude_grid(table: pd.DataFrame, runs: list[Run]) -> StudyAnswer:
    chart = {"kind": "grid", "row": "features", "column": "classifier"}
    return StudyAnswer(_best_pair_text(table, "features"), table, chart)


FEATURES_BY_CLASSIFIER = variant_study(
    "features-by-classifier",
    "Which published features suit which classifier?",
    "This study tries each feature set of Boostani 2016 with each of that paper's five "
    "classifiers. It uses five folds by default.",
    PRESETS["fraiwan-2012"].recipe.changed(protocol=_FIVE_FOLDS),
    _grid_variants,
    _conclude_grid,
    takes_recipe=False,
)
