"""Classifiers, on scikit-learn's contract. A new one is one module and one line here."""

from collections.abc import Callable
from dataclasses import dataclass

from engine.classifiers.adaboost import AdaBoost
from engine.classifiers.base import PlainClassifier
from engine.classifiers.boosting import GradientBoosting
from engine.classifiers.dendrogram_svm import DendrogramSvm
from engine.classifiers.ensemble import Ensemble
from engine.classifiers.forest import RandomForest
from engine.classifiers.lda import Lda, LdaNearestCentre
from engine.classifiers.logistic import Logistic
from engine.classifiers.mixture import GaussianMixtures
from engine.classifiers.naive_bayes import NaiveBayes
from engine.classifiers.neighbours import NearestNeighbours
from engine.classifiers.network import Network
from engine.classifiers.ripper import Ripper
from engine.classifiers.svm import ApproximateSvm, ExactSvm
from engine.domain.recipe import Classifier
from engine.support.errors import InputError


@dataclass(frozen=True)
class ClassifierInfo:
    label: str
    meaning: str
    make: Callable[..., PlainClassifier]
    cost: float
    """Rough seconds to train on 10,000 epochs of 50 features."""
    keeps_epochs: bool = False
    """A trained one holds the feature values of some training epochs."""


CLASSIFIERS = {
    "lda": ClassifierInfo(
        "Linear discriminants (LDA)",
        "Straight boundaries between stages. Very quick, hard to overfit.",
        Lda,
        0.01,
    ),
    "ensemble": ClassifierInfo(
        "Ensemble",
        "Linear discriminants, refined by the neighbouring epochs, by the night itself and by boosted trees.",
        Ensemble,
        0.5,
    ),
    "svm": ClassifierInfo(
        "Support vectors (SVM)",
        "Curved boundaries, by a Nyström approximation.",
        ApproximateSvm,
        0.2,
        True,
    ),
    "svm-exact": ClassifierInfo(
        "Support vectors, exact (SVM)", "LIBSVM on every epoch. Slow on large cohorts.", ExactSvm, 3, True
    ),
    "naive-bayes": ClassifierInfo("Naive Bayes", "Treats the features as independent.", NaiveBayes, 0.01),
    "adaboost": ClassifierInfo("AdaBoost", "Small trees, each mending the last one's errors.", AdaBoost, 1.5),
    "random-forest": ClassifierInfo("Random forest", "The vote of many different trees.", RandomForest, 4),
    "lightgbm": ClassifierInfo("Gradient boosting", "Boosted trees (LightGBM).", GradientBoosting, 0.6),
    "logistic": ClassifierInfo(
        "Logistic regression", "Straight boundaries with sound probabilities.", Logistic, 0.1
    ),
    "knn": ClassifierInfo(
        "Nearest neighbours", "The stage of the most similar epochs.", NearestNeighbours, 0.05, True
    ),
    "network": ClassifierInfo("Neural network", "One or two layers of logistic units.", Network, 1.5),
    "gmm": ClassifierInfo("Gaussian mixtures", "A few clouds of epochs for each stage.", GaussianMixtures, 1),
    "lda-centre": ClassifierInfo(
        "Nearest stage centre",
        "Linear discriminants that take all stages as equally likely.",
        LdaNearestCentre,
        0.01,
    ),
    "dendrogram-svm": ClassifierInfo(
        "Tree of support vectors",
        "A tree of stage groups, with a support vector machine at each split.",
        DendrogramSvm,
        0.4,
        True,
    ),
    "ripper": ClassifierInfo("RIPPER rules", "If-then rules that a person can read.", Ripper, 1),
}
_CHOICES = {"kernel": ("rbf", "sigmoid")}
_MAY_BE_ZERO = ("gamma", "second_layer", "shrinkage")
_LARGEST = {"shrinkage": 0.99}


def default_options(name: str) -> dict[str, bool | int | float | str]:
    options = CLASSIFIERS[name].make().get_params()
    return {key: value for key, value in options.items() if key != "random_state"}


def option_choices(option: str) -> tuple[str, ...]:
    return _CHOICES.get(option, ())


def make_classifier(choice: Classifier, seed: int = 0) -> PlainClassifier:
    if choice.name not in CLASSIFIERS:
        raise InputError(
            "Classifier", f"there is none called {choice.name!r}", f"Choose from {', '.join(CLASSIFIERS)}."
        )
    defaults = default_options(choice.name)
    for key, value in choice.options.items():
        if key not in defaults:
            raise InputError(
                choice.name, f"it has no option {key!r}", f"Its options are: {', '.join(defaults) or 'none'}."
            )
        if not _is_valid(key, value, defaults[key]):
            remedy = (
                f"Use {' or '.join(_CHOICES[key])}."
                if key in _CHOICES
                else f"The default is {defaults[key]}."
            )
            raise InputError(choice.name, f"{value!r} is not a valid {key}", remedy)
    classifier = CLASSIFIERS[choice.name].make(**choice.options)
    return (
        classifier.set_params(random_state=seed) if "random_state" in classifier.get_params() else classifier
    )


def _is_valid(key: str, value: object, default: object) -> bool:
    if key in _CHOICES or isinstance(default, bool):
        return value in _CHOICES.get(key, (True, False))
    if not isinstance(value, int | float) or (isinstance(default, int) and not isinstance(value, int)):
        return False
    return (value > 0 or (value == 0 and key in _MAY_BE_ZERO)) and value <= _LARGEST.get(key, 1e5)
