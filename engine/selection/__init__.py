"""Register the feature selectors, which follow scikit-learn's contract.

A new one needs one module and one entry here.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

from engine.selection.add_one import AddOne
from engine.selection.defs import DifferentialEvolution
from engine.selection.kmeans_weights import KMeansWeights
from engine.selection.mrmr import Mrmr
from engine.selection.pca import Pca, PcaLoading
from engine.selection.relief import Relief
from engine.selection.sequential import Sequential
from engine.selection.univariate import Univariate


@dataclass(frozen=True)
class SelectorInfo:
    label: str
    meaning: str
    """One or two sentences explain the selector on a page."""
    make: Callable[..., Any]
    kind: Literal["filter", "wrapper", "projection"] = "filter"
    """A wrapper scores subsets with a classifier. A projection replaces the columns with new ones."""
    cost: float = 1.0
    """The selector takes roughly this many seconds for 10,000 epochs of 400 features."""


SELECTORS = {
    "mrmr": SelectorInfo(
        "mRMR",
        "Minimum redundancy, maximum relevance prefers features that carry much information about the stage "
        "and overlap little with those already chosen.",
        Mrmr,
        cost=0.1,
    ),
    "mrmr-miq": SelectorInfo(
        "mRMR (quotient)",
        "This form of mRMR divides a feature's information about the stage by its overlap with those already "
        "chosen.",
        partial(Mrmr, quotient=True),
        cost=0.1,
    ),
    "sfs": SelectorInfo(
        "Forward selection (SFS)",
        "Each step adds the feature that raises the accuracy most.",
        Sequential,
        kind="wrapper",
        cost=0.4,
    ),
    "sbs": SelectorInfo(
        "Backward selection (SBS)",
        "The search starts with all features, and each step removes the one that is needed least.",
        partial(Sequential, forward=False),
        kind="wrapper",
        cost=3,
    ),
    "sffs": SelectorInfo(
        "Floating forward selection (SFFS)",
        "Each step adds the best feature, and may then remove an earlier one.",
        partial(Sequential, floating=True),
        kind="wrapper",
        cost=0.8,
    ),
    "sbfs": SelectorInfo(
        "Floating backward selection (SBFS)",
        "Each step removes the least useful feature, and may then restore an earlier one.",
        partial(Sequential, forward=False, floating=True),
        kind="wrapper",
        cost=4,
    ),
    "defs": SelectorInfo(
        "Differential evolution (DEFS)",
        "Many subsets are recombined over generations, and the most accurate survives.",
        DifferentialEvolution,
        kind="wrapper",
        cost=2,
    ),
    "add-one": SelectorInfo(
        "Single forward pass",
        "Each feature is tried once and kept if the accuracy rises, after Khalighi's Algorithm 1.",
        AddOne,
        kind="wrapper",
        cost=0.3,
    ),
    "svm-wrapper": SelectorInfo(
        "Forward selection with an SVM",
        "A support vector machine decides which feature to add next, as in Cic's paper. This is slow.",
        Sequential,
        kind="wrapper",
        cost=0.4,
    ),
    "relieff": SelectorInfo(
        "ReliefF",
        "ReliefF prefers features that separate an epoch from the ten nearest epochs of each other stage.",
        Relief,
        cost=0.5,
    ),
    "relief": SelectorInfo(
        "Relief",
        "Relief prefers features that separate an epoch from the nearest epoch of each other stage.",
        partial(Relief, neighbours=1),
        cost=0.5,
    ),
    "fisher": SelectorInfo(
        "Fisher score",
        "Features rank high if the stages' means lie far apart, relative to the spread within a stage.",
        Univariate,
        cost=0.02,
    ),
    "chi-square": SelectorInfo(
        "Chi-square",
        "Features rank high if their histograms differ between the stages.",
        partial(Univariate, measure="chi-square"),
        cost=0.05,
    ),
    "information-gain": SelectorInfo(
        "Information gain",
        "Features are ranked by the information that each alone carries about the stage.",
        partial(Univariate, measure="information"),
        cost=0.05,
    ),
    "pca-loading": SelectorInfo(
        "PCA loadings",
        "Features are ranked by their weight in the first principal component.",
        PcaLoading,
        cost=0.1,
    ),
    "pca": SelectorInfo(
        "Principal components (PCA)",
        "The features are replaced by the combinations of them that vary most.",
        Pca,
        kind="projection",
        cost=0.1,
    ),
    "kmeans-weights": SelectorInfo(
        "K-means weighting",
        "Every feature is kept, with a weight that comes from its cluster centres.",
        KMeansWeights,
        kind="projection",
        cost=0.5,
    ),
}
