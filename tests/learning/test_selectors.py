import numpy as np
import pytest
from sklearn.base import clone
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.feature_selection import SequentialFeatureSelector, f_classif
from sklearn.metrics import mutual_info_score
from sklearn.model_selection import PredefinedSplit, cross_val_predict
from sklearn.naive_bayes import GaussianNB

from engine.selection import SELECTORS, criteria
from engine.selection.criteria import LdaCriterion
from engine.selection.histograms import discretise
from engine.selection.prune import distinct_columns
from engine.selection.sequential import Sequential
from engine.selection.vikor import vikor_count

PLANTED = [7, 19, 31]
DUPLICATES = {3: 7, 24: 19}
IGNORE_REDUNDANCY = {"relieff", "relief", "fisher", "chi-square", "information-gain", "pca-loading"}


def planted(rows=2000, width=40):
    """Each planted feature carries one bit of the class, so all three are needed."""
    random = np.random.default_rng(0)
    y = random.integers(0, 8, rows)
    X = random.standard_normal((rows, width))
    for bit, column in enumerate(PLANTED):
        X[:, column] += 2.5 * (y >> bit & 1)
    for copy, column in DUPLICATES.items():
        X[:, copy] = X[:, column]
    return X, y, np.arange(rows) * 10 // rows


def graded(rows=1500, width=12):
    random = np.random.default_rng(1)
    y = random.integers(0, 3, rows)
    X = random.standard_normal((rows, width)) + random.normal(0, 0.6, (3, width))[y]
    return X @ (np.eye(width) + 0.2 * random.standard_normal((width, width))), y, np.arange(rows) * 5 // rows


def originals(order):
    return sorted(DUPLICATES.get(column, column) for column in order)


@pytest.mark.parametrize("name", [name for name, info in SELECTORS.items() if info.kind != "projection"])
def test_planted_features_are_found_among_noise_and_duplicates(name):
    X, y, people = planted()
    if name == "pca-loading":  # it sees no labels, only what varies together
        X[:, PLANTED + list(DUPLICATES)] += 2 * y[:, None]
    count = 5 if name in IGNORE_REDUNDANCY else 3
    selector = clone(SELECTORS[name].make(count=count)).fit(X, y, groups=people)
    assert originals(selector.order_) == ([7, 7, 19, 19, 31] if count == 5 else PLANTED)
    np.testing.assert_array_equal(selector.transform(X), X[:, np.sort(selector.order_)])


@pytest.mark.parametrize("name", ["sfs", "sbs", "add-one"])
def test_a_wrapper_takes_any_classifier(name):
    X, y, people = planted(600)
    kept = [0, 1, *PLANTED]
    selector = SELECTORS[name].make(count=3, estimator=GaussianNB()).fit(X[:, kept], y, groups=people)
    assert sorted(selector.order_) == [2, 3, 4]


def test_the_quick_lda_scores_subsets_as_refitting_does():
    X, y, people = graded()
    criterion = LdaCriterion(X, y, people, len(X))
    for column in (2, 5, 7, 9, 5):
        criterion.toggle(column)
    subsets = [sorted({2, 7, 9} ^ {column}) for column in range(12)]
    refitted = [
        np.mean(
            cross_val_predict(LinearDiscriminantAnalysis("lsqr"), X[:, subset], y, cv=PredefinedSplit(people))
            == y
        )
        for subset in subsets
    ]
    np.testing.assert_allclose(criterion.accuracies_if_toggled(range(12)), refitted, atol=1e-3)
    np.testing.assert_allclose([criterion.accuracy(subset) for subset in subsets], refitted, atol=1e-3)


@pytest.mark.parametrize("direction", ["forward", "backward"])
def test_sequential_selection_equals_scikit_learns(direction):
    X, y, people = graded(width=8)
    reference = SequentialFeatureSelector(
        LinearDiscriminantAnalysis("lsqr"),
        n_features_to_select=4,
        direction=direction,
        cv=PredefinedSplit(people),
    )
    ours = Sequential(4, forward=direction == "forward").fit(X, y, groups=people)
    np.testing.assert_array_equal(ours.get_support(), reference.fit(X, y).get_support())


def test_floating_takes_back_an_early_mistake():
    """The best single feature only does harm once the three that it sums up are in."""

    class Criterion(criteria.Criterion):
        def accuracy(self, subset):
            parts = len({1, 2, 3} & set(subset))
            if parts == 3:
                return 1 - 0.1 * (0 in subset)
            return 0.1 * parts + 0.5 * (0 in subset)

    assert sorted(Sequential(5)._search(Criterion(), 7, 5)) == [0, 1, 2, 3, 4]
    assert sorted(Sequential(5, floating=True)._search(Criterion(), 7, 5)) == [1, 2, 3, 4, 5]


@pytest.mark.parametrize("name", ["mrmr", "mrmr-miq"])
def test_mrmr_equals_a_plain_version(name):
    X, y, _ = graded()
    bins = discretise(X)
    order = []

    def score(column):
        relevance = mutual_info_score(bins[column], y)
        redundancy = np.mean([mutual_info_score(bins[column], bins[other]) for other in order] or [0])
        return relevance - redundancy if name == "mrmr" else relevance / (redundancy + 0.01)

    for _ in range(8):
        order.append(max(set(range(12)) - set(order), key=score))
    assert SELECTORS[name].make(count=8).fit(X, y).order_.tolist() == order


def test_fisher_ranks_as_anova_does():
    X, y, _ = graded()
    assert SELECTORS["fisher"].make().fit(X, y).order_.tolist() == np.argsort(-f_classif(X, y)[0]).tolist()


def test_pca_equals_scikit_learns():
    X = graded()[0]
    np.testing.assert_allclose(
        np.abs(SELECTORS["pca"].make(4).fit_transform(X)), np.abs(PCA(4).fit_transform(X)), atol=1e-6
    )


def test_kmeans_weights_are_the_mean_over_the_mean_of_the_centres():
    X = np.repeat([[1.0, 10], [5, 30]], [30, 10], axis=0)
    y = np.repeat([0, 1], [30, 10])
    np.testing.assert_allclose(SELECTORS["kmeans-weights"].make().fit(X, y).weights_, [2 / 3, 15 / 20])


def test_pruning_keeps_the_cheaper_duplicate():
    X = planted()[0][:, [7, 3, 0]] * [1, 5, 1]
    assert distinct_columns(X, np.array([2, 1, 1])).tolist() == [1, 2]


def test_vikor_picks_the_knee():
    assert vikor_count(np.array([0.5, 0.3, 0.2, 0.199, 0.198, 0.197, 0.196, 0.195])) == 3
