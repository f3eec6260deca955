"""Studies that set methods side by side."""

import numpy as np
import pandas as pd

from engine import selection
from engine.classifiers import CLASSIFIERS
from engine.domain.recipe import Classifier
from engine.evaluation import metrics
from engine.evaluation.runs import Run
from engine.evaluation.studies.study import (
    KHALIGHI_LDA,
    Answer,
    Request,
    Study,
    Variant,
    best_row,
    kappa_text,
    of_variants,
    ties_text,
)
from engine.features import scaling
from engine.features.transforms import TRANSFORMS
from engine.staging.presets import PRESETS

_FIVE_FOLDS = {"name": "grouped-k-fold", "folds": 5}


def _selector_variants(request: Request) -> list[Variant]:
    recipe = request.recipe
    return [
        Variant(
            {"selector": selection.SELECTORS[selector].label, "classifier": CLASSIFIERS[classifier].label},
            recipe.changed(
                selector={"name": selector}, classifier=Classifier(name=classifier), calibrate=False
            ),
        )
        for selector in ("mrmr", "sfs", "sbs", "sffs", "sbfs", "defs")
        for classifier in ("svm", "lda", "naive-bayes", "adaboost")
    ]


def _conclude_selectors(table: pd.DataFrame, runs: list[Run]) -> Answer:
    best = best_row(table)
    text = f"{best['selector']} with {best['classifier']} did best: {kappa_text(best)}. " + ties_text(
        table, "pairs"
    )
    points = [
        {"selector": row.selector, "classifier": row.classifier, "kappa": kappa}
        for row, run in zip(table.itertuples(), runs, strict=True)
        for kappa in sorted(map(metrics.kappa, run.by_person.values()))
    ]
    return Answer(text, table, {"kind": "boxes"}, pd.DataFrame(points))


SELECTOR_STUDY = Study(
    "selectors",
    "Which selector and classifier?",
    "Six selectors by four classifiers, with the spread over people (Khalighi 2013). Five folds by default.",
    KHALIGHI_LDA.changed(selector={"count": 20}, protocol=_FIVE_FOLDS),
    **of_variants(_selector_variants, _conclude_selectors),
)


def _transform_variants(request: Request) -> list[Variant]:
    pairs = [("none", "none"), *((name, "range") for name in TRANSFORMS)]
    pairs += [("arcsin-sqrt", name) for name in ("min-max", "z-score", "quantile")]
    return [
        Variant(
            {"scaling": f"{TRANSFORMS[first].label}, then {scaling.SCALINGS[second].lower()}"},
            request.recipe.changed(transform=first, scaling=second),
        )
        for first, second in pairs
    ]


def _conclude_transforms(table: pd.DataFrame, runs: list[Run]) -> Answer:
    curves, areas = [], []
    for name, run in zip(table["scaling"], runs, strict=True):
        scored, probabilities = metrics.pool_scored_epochs(run.predictions)
        by_stage = metrics.roc_curves(scored, probabilities, run.classes)
        curves.append(
            by_stage.groupby("false_alarms", as_index=False)["sensitivity"].mean().assign(scaling=name)
        )
        areas.append(np.nanmean(metrics.roc_auc_by_class(scored, probabilities)))
    table.insert(1, "auc", areas)
    best = best_row(table)
    text = (
        f"Best: {best['scaling']}, with {kappa_text(best)} and AUC {best['auc']:.3f}. Unscaled: "
        f"kappa {table['kappa'][0]:.2f}. {ties_text(table, 'scalings')}"
    )
    return Answer(text, table, {"kind": "roc", "label": "scaling"}, pd.concat(curves))


TRANSFORM_STUDY = Study(
    "transforms",
    "Does scaling the features matter?",
    "Each transform and normalisation with an RBF SVM, "
    "and its ROC curve averaged over stages (Khalighi 2013).",
    KHALIGHI_LDA.changed(name="khalighi with an RBF SVM", classifier={"name": "svm"}, protocol=_FIVE_FOLDS),
    **of_variants(_transform_variants, _conclude_transforms),
)


def _conclude_extractors(table: pd.DataFrame, runs: list[Run]) -> Answer:
    ranked = table.sort_values("kappa", ascending=False)
    text = (
        "From best to worst: "
        + "; ".join(f"{row['extractor']}, {kappa_text(row)}" for _, row in ranked.iterrows())
        + f". {ties_text(table, 'extractors')}"
    )
    return Answer(text, table, {"kind": "intervals", "label": "extractor"})


EXTRACTORS = Study(
    "extractors",
    "Spectrum, wavelets or EMD?",
    "Prucnal's three feature extractors with one and the same network.",
    PRESETS["prucnal-psd"].recipe,
    takes_recipe=False,
    **of_variants(
        lambda request: [
            Variant({"extractor": k.upper()}, request.preset(f"prucnal-{k}")) for k in ("psd", "dwt", "emd")
        ],
        _conclude_extractors,
    ),
)


def _grid_variants(request: Request) -> list[Variant]:
    features = {
        "Bispectrum (Acharya)": request.preset("acharya"),
        "CWT entropy (Fraiwan 2010)": request.preset("fraiwan-2010"),
        "Spectrum summary (Güneş)": request.preset("gunes").changed(
            scaling="z-score", selector={"name": "none"}
        ),
        "Multiscale entropy, AR (Liang)": request.preset("liang"),
        "CWT Rényi (Fraiwan 2012)": request.preset("fraiwan-2012"),
        "Choi-Williams Rényi": request.preset("fraiwan-2012").changed(families=["choi_williams"]),
        "Hilbert-Huang Rényi": request.preset("fraiwan-2012").changed(families=["hilbert_huang"]),
    }
    classifiers = [PRESETS[name].recipe.classifier for name in ("fraiwan-2012", "gunes", "liang", "acharya")]
    protocol = {} if "protocol" in request.shared else {"protocol": _FIVE_FOLDS}
    return [
        Variant(
            {"features": name, "classifier": CLASSIFIERS[each.name].label},
            recipe.changed(classifier=each, **protocol),
        )
        for name, recipe in features.items()
        for each in [*classifiers, Classifier(name="svm")]
    ]


def _conclude_grid(table: pd.DataFrame, runs: list[Run]) -> Answer:
    best = best_row(table)
    text = f"{best['features']} with {best['classifier']} did best: {kappa_text(best)}. "
    text += ties_text(table, "pairs")
    return Answer(text, table, {"kind": "grid", "row": "features", "column": "classifier"})


FEATURES_BY_CLASSIFIER = Study(
    "features-by-classifier",
    "Which published features suit which classifier?",
    "Each feature set of Boostani 2016 with each of its five classifiers. Five folds by default.",
    PRESETS["fraiwan-2012"].recipe.changed(protocol=_FIVE_FOLDS),
    takes_recipe=False,
    **of_variants(_grid_variants, _conclude_grid),
)
