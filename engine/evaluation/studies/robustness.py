"""Study how agreement falls as noise is added to the signals."""

import pandas as pd

from engine.evaluation.runs import Run
from engine.evaluation.studies.study import RecipeVariant, StudyAnswer, StudyRequest, variant_study
from engine.staging.presets import PRESETS

_SIGNAL_TO_NOISE_DB = {"Clean": None, "20 dB": 20, "10 dB": 10, "1 dB": 1}
_DEFAULT_RECIPES = ("fast", "acharya", "fraiwan-2010", "gunes", "liang", "fraiwan-2012")


def _variants(request: StudyRequest) -> list[RecipeVariant]:
    recipes = [request.recipe] if request.user_recipe else list(map(request.preset, _DEFAULT_RECIPES))
    variants = []
    for recipe in recipes:
        for label, decibels in _SIGNAL_TO_NOISE_DB.items():
            noisy = recipe.changed(preprocessing={"noise_snr_db": decibels})
            variants.append(RecipeVariant({"recipe": recipe.name, "noise": label}, noisy))
    return variants


def _conclude(table: pd.DataFrame, runs: list[Run]) -> StudyAnswer:
    kappas = table.pivot(index="recipe", columns="noise", values="kappa").fillna(0)
    best = kappas["1 dB"].idxmax()
    by_level = ", ".join(
        f"{kappas.loc[best, label]:.2f} ({label.replace('Clean', 'clean')})" for label in _SIGNAL_TO_NOISE_DB
    )
    text = f"As the noise grows, kappa is {by_level}."
    if len(kappas) > 1:
        text = f"Under the worst noise {best} does best. As the noise grows, its kappa is {by_level}."
    # The rows are conditions and not alternatives, so a comparison with the best row would mean nothing.
    table = table.drop(columns=["behind_low", "behind_high", "tied_with_best"])
    return StudyAnswer(text, table, {"kind": "noise"})


NOISE = variant_study(
    "noise",
    "Does it hold under noise?",
    "This study adds white noise to the raw signals, at signal-to-noise ratios of 20, 10 and 1 dB, "
    "then trains and tests again (Boostani 2016).",
    PRESETS["fast"].recipe,
    _variants,
    _conclude,
)
