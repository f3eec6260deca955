"""Define the named recipes: Somnoscope's own, and each paper's system."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from engine.domain.feature_settings import FULL_CONTEXT
from engine.domain.recipe import Recipe
from engine.recordings.tables import read_text
from engine.support.errors import InputError


@dataclass(frozen=True)
class Preset:
    label: str
    summary: str
    recipe: Recipe


def _preset(name: str, label: str, summary: str, **fields: Any) -> Preset:
    return Preset(label, summary, Recipe.parse({"name": name, **fields}))


STEP_TWO: dict[str, Any] = {"name": "mrmr", "whole": True, "tolerance": 0.005}
"""This is the selector that the Selection page proposes for a recipe that has none."""
_KHALIGHI: dict[str, Any] = {
    "families": [
        "modwt",
        "relative_power",
        "harmonic",
        "hjorth",
        "amplitude_entropy",
        "amplitude",
        "autoregression",
    ],
    "keep": [
        "modwt",
        "relative_power",
        *(f"harmonic:{band}" for band in ("theta", "alpha", "sigma", "beta")),
        *(f"amplitude.{name}" for name in ("p75", "kurtosis", "skewness")),
    ],
    "transform": "arcsin-sqrt",
    "scaling": "range",
    # The paper's gamma of 0.13 was tuned to the spread of its own features, and far under-fits ours.
    "classifier": {"name": "svm", "options": {"kernel": "sigmoid", "C": 1.25, "tuned": True}},
}
_PRUCNAL: dict[str, Any] = {
    "channels": ["Pz-Oz"],
    "preprocessing": {"band_hz": None, "mains_hz": []},
    "selector": {"name": "pca", "count": 12},
    "classifier": {"name": "network", "options": {"first_layer": 23, "second_layer": 22, "starts": 3}},
    "balance": True,
}
_BOOSTANI: dict[str, Any] = {"channels": ["Pz-Oz"], "preprocessing": {"band_hz": (0.5, 35), "order": 5}}
GHARBALI_CONVENTIONAL = (
    *(
        f"EEG/amplitude.{name}"
        for name in ("mean", "maximum", "minimum", "sd", "variance", "skewness", "kurtosis")
    ),
    *(f"EEG/amplitude.{name}" for name in ("p50", "energy")),
    *(
        f"EEG/complexity.{name}"
        for name in ("petrosian", "hurst", "curve_length", "zero_crossings", "teager")
    ),
    *(f"EEG/{name}" for name in ("amplitude_entropy.renyi", "signal_entropy", "regularity.approximate")),
    *("EEG/hjorth", "EEG/wavelet_packet", "muscle"),
    *(f"EOG/amplitude.{name}" for name in ("mean", "energy", "maximum", "sd", "skewness", "kurtosis")),
)
GHARBALI_DISTANCES = ("distance", "cross_distance")

PRESETS = {
    preset.recipe.name: preset
    for preset in (
        _preset(
            "fast",
            "Fast",
            "Linear discriminant analysis (LDA) classifies the core features in their context. "
            "It takes seconds.",
            channels=["EEG", "EOG", "EOG", "EMG"],
            context=FULL_CONTEXT,
            calibrate=True,
        ),
        _preset(
            "best",
            "Best",
            "An ensemble classifies the same features as Fast, and also weighs nearby epochs. "
            "It is the most accurate.",
            channels=["EEG", "EEG", "EOG", "EOG", "EMG"],
            context=FULL_CONTEXT,
            classifier={"name": "ensemble"},
        ),
        _preset(
            "two-step",
            "Two-step",
            "Each fold runs Fast on the fewest features that keep kappa within 0.005 of its best.",
            channels=["EEG", "EOG", "EOG", "EMG"],
            context=FULL_CONTEXT,
            selector=STEP_TWO,
            calibrate=True,
        ),
        _preset(
            "head-start",
            "Head start",
            "Fast is blended with the starter, for labs with few scored nights. Epochs must last 30 s.",
            channels=["EEG", "EOG", "EOG", "EMG"],
            context=FULL_CONTEXT,
            calibrate=True,
            with_starter=True,
        ),
        _preset(
            "khalighi",
            "Khalighi 2013",
            "Wavelet and spectral features of nine channels are selected by mRMR, and classified by an SVM.",
            channels=["C3-M2", "C4-M1", "O1-M2", "O2-M1", "F3-M2", "F4-M1", "E1-M2", "E2-M1", "Chin EMG"],
            selector={"name": "mrmr", "count": 326},
            **_KHALIGHI,
        ),
        _preset(
            "khalighi-sleep-wake",
            "Khalighi 2013, sleep-wake",
            "Khalighi's system separates sleep from wake, on six channels.",
            task="sleep-wake",
            channels=["C3-M2", "C4-M1", "O1-M2", "E1-M2", "E2-M1", "Chin EMG"],
            selector={"name": "mrmr", "count": 147},
            **_KHALIGHI,
        ),
        _preset(
            "prucnal-psd",
            "Prucnal 2017, PSD",
            "The spectrum's shape is reduced by PCA, and classified by a neural network.",
            families=["psd_intervals"],
            **_PRUCNAL,
        ),
        _preset(
            "prucnal-dwt",
            "Prucnal 2017, DWT",
            "Wavelet power is reduced by PCA, and classified by a neural network.",
            families=["dwt_power"],
            **_PRUCNAL,
        ),
        _preset(
            "prucnal-emd",
            "Prucnal 2017, EMD",
            "The power of intrinsic modes is reduced by PCA, and classified by a neural network.",
            families=["imf_power"],
            **_PRUCNAL,
        ),
        _preset(
            "acharya",
            "Acharya 2010 (Boostani)",
            "Four bispectrum measures are classified by a Gaussian mixture for each stage.",
            families=["bispectrum"],
            classifier={"name": "gmm"},
            **_BOOSTANI,
        ),
        _preset(
            "fraiwan-2010",
            "Fraiwan 2010 (Boostani)",
            "The entropies of three wavelet transforms are classified by the nearest stage centre.",
            families=["cwt_entropy"],
            classifier={"name": "lda-centre"},
            **_BOOSTANI,
        ),
        _preset(
            "gunes",
            "Güneş 2010 (Boostani)",
            "Four spectral measures are weighted by k-means, and classified by 30 nearest neighbours.",
            families=["welch_summary"],
            scaling="none",
            selector={"name": "kmeans-weights"},
            classifier={"name": "knn", "options": {"neighbours": 30}},
            **_BOOSTANI,
        ),
        _preset(
            "liang",
            "Liang 2012 (Boostani)",
            "Multiscale entropy and an autoregressive model of the delta band are classified "
            "by the nearest stage centre.",
            families=["multiscale_entropy", "delta_autoregression"],
            classifier={"name": "lda-centre"},
            **_BOOSTANI,
        ),
        _preset(
            "fraiwan-2012",
            "Fraiwan 2012 (Boostani)",
            "The Rényi entropy of a wavelet transform is classified by a random forest.",
            families=["cwt_renyi"],
            classifier={"name": "random-forest", "options": {"trees": 10}},
            **_BOOSTANI,
        ),
        _preset(
            "gharbali",
            "Gharbali",
            "Conventional and distance features are pruned, ranked and classified by a dendrogram SVM.",
            channels=["EEG", "EOG", "EMG", "ECG"],
            families=[
                *("amplitude", "complexity", "amplitude_entropy", "signal_entropy", "regularity", "hjorth"),
                *("wavelet_packet", "muscle", *GHARBALI_DISTANCES),
            ],
            keep=[*GHARBALI_CONVENTIONAL, *GHARBALI_DISTANCES],
            selector={"name": "mrmr", "count": 25, "vikor": True, "prune": True},
            classifier={"name": "dendrogram-svm", "options": {"gamma": 0.0556}},
        ),
        _preset(
            "cic",
            "Cic 2019",
            "An SVM separates REM from NREM by the frequencies of intrinsic modes and five band powers.",
            task="rem-nrem",
            channels=["Fp2-T4"],
            families=["imf_frequency", "five_band_power"],
            preprocessing={"band_hz": (0.3, 70)},
            classifier={"name": "svm"},
        ),
    )
}


def load_recipe(name_or_file: str | Path | Recipe) -> Recipe:
    """Return a named recipe, or the one in a JSON file. A name outranks a file of the same name."""
    if isinstance(name_or_file, Recipe):
        return name_or_file
    if str(name_or_file) in PRESETS:
        return PRESETS[str(name_or_file)].recipe
    if not Path(name_or_file).is_file():
        raise InputError(
            name_or_file, "there is no recipe or file of that name", f"Choose from {', '.join(PRESETS)}."
        )
    return Recipe.parse(read_text(Path(name_or_file)), name_or_file)
