import pandas as pd

from engine.evaluation.runs import Run
from engine.evaluation.studies.study import Answer, Request, Study, Variant, of_variants
from engine.staging.presets import PRESETS

_LEVELS = {"Clean": None, "20 dB": 20, "10 dB": 10, "1 dB": 1}
_DEFAULT_RECIPES = ("fast", "acharya", "fraiwan-2010", "gunes", "liang", "fraiwan-2012")


def _variants(request: Request) -> list[Variant]:
    recipes = [request.recipe] if request.own_recipe else [request.preset(name) for name in _DEFAULT_RECIPES]
    return [
        Variant(
            {"recipe": recipe.name, "noise": label}, recipe.changed(preprocessing={"noise_snr_db": level})
        )
        for recipe in recipes
        for label, level in _LEVELS.items()
    ]


def _conclude(table: pd.DataFrame, runs: list[Run]) -> Answer:
    kappas = table.pivot(index="recipe", columns="noise", values="kappa").fillna(0)
    best = kappas["1 dB"].idxmax()
    course = ", ".join(
        f"{kappas.loc[best, level]:.2f} ({level.replace('Clean', 'clean')})" for level in _LEVELS
    )
    lead = f"Under the worst noise {best} does best. Its" if len(kappas) > 1 else "The"
    table = table.drop(columns=["behind_low", "behind_high", "tied_with_best"])  # noise is no rival
    return Answer(f"{lead} kappa goes {course}.", table, {"kind": "noise"})


NOISE = Study(
    "noise",
    "Does it hold under noise?",
    "Adds white noise at 20, 10 and 1 dB to the raw signals, then trains and tests anew (Boostani 2016).",
    PRESETS["fast"].recipe,
    **of_variants(_variants, _conclude),
)
