"""Register the classifiers, which follow scikit-learn's estimator contract.

A new one needs one module and one entry here.
"""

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
from engine.domain.recipe import Classifier, Option
from engine.support.errors import InputError


@dataclass(frozen=True)
class ClassifierInfo:
    """Hold a classifier's entry in the registry."""

    label: str
    meaning: str
    make: Callable[..., PlainClassifier]
    cost: float
    """Training on 10,000 epochs of 50 features takes roughly this many seconds."""
    keeps_epochs: bool = False
    """This says whether a trained classifier holds the feature values of some training epochs."""


CLASSIFIERS = {
    "lda": ClassifierInfo(
        "Linear discriminants (LDA)",
        "It separates the stages by linear boundaries. It is very quick and rarely overfits.",
        Lda,
        cost=0.01,
    ),
    "ensemble": ClassifierInfo(
        "Ensemble",
        "The ensemble refines a linear model with the neighbouring epochs, self-training and boosted trees.",
        Ensemble,
        cost=0.5,
    ),
    "svm": ClassifierInfo(
        "Support vectors (SVM)",
        "A support vector machine finds curved boundaries. The Nyström approximation makes it quick.",
        ApproximateSvm,
        cost=0.2,
        keeps_epochs=True,
    ),
    "svm-exact": ClassifierInfo(
        "Support vectors, exact (SVM)",
        "LIBSVM trains a support vector machine on every epoch. It is slow on large cohorts.",
        ExactSvm,
        cost=3,
        keeps_epochs=True,
    ),
    "naive-bayes": ClassifierInfo(
        "Naive Bayes",
        "The features are treated as independent and normally distributed within each stage.",
        NaiveBayes,
        cost=0.01,
    ),
    "adaboost": ClassifierInfo(
        "AdaBoost",
        "Small decision trees are added in turn, and each concentrates on the earlier ones' errors.",
        AdaBoost,
        cost=1.5,
    ),
    "random-forest": ClassifierInfo(
        "Random forest",
        "Many decision trees vote on the stage. Each is grown on a random sample.",
        RandomForest,
        cost=4,
    ),
    "lightgbm": ClassifierInfo(
        "Gradient boosting",
        "LightGBM adds small decision trees, each of which corrects the earlier ones.",
        GradientBoosting,
        cost=0.6,
    ),
    "logistic": ClassifierInfo(
        "Logistic regression",
        "The stages are separated by linear boundaries, and their probabilities are fitted directly.",
        Logistic,
        cost=0.1,
    ),
    "knn": ClassifierInfo(
        "Nearest neighbours",
        "An epoch gets the most common stage among the most similar training epochs.",
        NearestNeighbours,
        cost=0.05,
        keeps_epochs=True,
    ),
    "network": ClassifierInfo(
        "Neural network",
        "The network is a multilayer perceptron with one or two hidden layers of logistic units.",
        Network,
        cost=1.5,
    ),
    "gmm": ClassifierInfo(
        "Gaussian mixtures",
        "Each stage's epochs are described as a mixture of a few normal distributions.",
        GaussianMixtures,
        cost=1,
    ),
    "lda-centre": ClassifierInfo(
        "Nearest stage centre",
        "This linear discriminant takes all stages as equally likely.",
        LdaNearestCentre,
        cost=0.01,
    ),
    "dendrogram-svm": ClassifierInfo(
        "Tree of support vectors",
        "Similar stages are grouped into a tree, and a support vector machine decides each split.",
        DendrogramSvm,
        cost=0.4,
        keeps_epochs=True,
    ),
    "ripper": ClassifierInfo(
        "RIPPER rules",
        "RIPPER learns if-then rules that a person can read.",
        Ripper,
        cost=1,
    ),
}
_CHOICES = {"kernel": ("rbf", "sigmoid")}
_MAY_BE_ZERO = ("gamma", "second_layer", "shrinkage")
_MAX_VALUES = {"shrinkage": 0.99}
_DEFAULT_MAX_VALUE = 1e5


def default_options(name: str) -> dict[str, Option]:
    """Return the options that a recipe may set for a classifier, with their defaults."""
    options = CLASSIFIERS[name].make().get_params()
    options.pop("random_state", None)
    return options


def option_choices(option: str) -> tuple[str, ...]:
    """Return the words that an option can be, or nothing if it is a number or a switch."""
    return _CHOICES.get(option, ())


def make_classifier(settings: Classifier, seed: int = 0) -> PlainClassifier:
    """Return a recipe's classifier, unfitted. An unknown name or an invalid option is an `InputError`."""
    if settings.name not in CLASSIFIERS:
        cause = f"there is none called {settings.name!r}"
        raise InputError("Classifier", cause, f"Choose from {', '.join(CLASSIFIERS)}.")
    _check_options(settings)
    classifier = CLASSIFIERS[settings.name].make(**settings.options)
    if "random_state" in classifier.get_params():
        classifier.set_params(random_state=seed)
    return classifier


def _check_options(settings: Classifier) -> None:
    defaults = default_options(settings.name)
    for option, value in settings.options.items():
        if option not in defaults:
            remedy = f"Its options are: {', '.join(defaults) or 'none'}."
            raise InputError(settings.name, f"it has no option {option!r}", remedy)
        if not _is_valid(option, value, defaults[option]):
            remedy = f"The default is {defaults[option]}."
            if option in _CHOICES:
                remedy = f"Use {' or '.join(_CHOICES[option])}."
            raise InputError(settings.name, f"{value!r} is not a valid {option}", remedy)


def _is_valid(option: str, value: Option, default: Option) -> bool:
    if option in _CHOICES:
        return value in _CHOICES[option]
    if isinstance(default, bool):
        return value in (True, False)
    if isinstance(value, str) or (isinstance(default, int) and not isinstance(value, int)):
        return False
    if value == 0:
        return option in _MAY_BE_ZERO
    return 0 < value <= _MAX_VALUES.get(option, _DEFAULT_MAX_VALUE)
