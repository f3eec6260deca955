from itertools import product

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn import ensemble, naive_bayes, neighbors, neural_network, svm, tree
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis, QuadraticDiscriminantAnalysis
from sklearn.preprocessing import scale

from engine import InputError
from engine.classifiers import CLASSIFIERS, hmm, make_classifier
from engine.classifiers.logistic import logistic_regression
from engine.domain.recipe import Classifier, Recipe


def blobs(classes, rows=1500):
    random = np.random.default_rng(0)
    y = random.choice(classes, rows, p=np.arange(2, classes + 2) / np.arange(2, classes + 2).sum())
    X = scale(random.standard_normal((rows, 6)) + 2.5 * np.eye(6)[y])
    return X.astype(np.float32).astype(float), y


def classifier_named(name, **options):
    return make_classifier(Classifier(name=name, options=options))


@pytest.mark.parametrize("classes", [2, 5])
@pytest.mark.parametrize("name", CLASSIFIERS)
def test_every_classifier_learns_and_gives_probabilities(name, classes):
    X, y = blobs(classes)
    fitted = clone(classifier_named(name)).fit(X[:1000], 10 * y[:1000])
    np.testing.assert_allclose(fitted.predict_proba(X).sum(axis=1), 1, rtol=1e-5)
    assert fitted.score(X[1000:], 10 * y[1000:]) > 0.78


@pytest.mark.parametrize("name", CLASSIFIERS)
def test_a_class_of_one_epoch_and_a_constant_feature_break_nothing(name):
    X, y = blobs(2, 200)
    X[:, 5] = 0
    y[0] = 2
    assert np.isfinite(classifier_named(name).fit(X, y).predict_proba(X)).all()


REFERENCES = {
    "lda": ({}, LinearDiscriminantAnalysis("lsqr", shrinkage=0.05)),
    "naive-bayes": ({}, naive_bayes.GaussianNB()),
    "knn": ({}, neighbors.KNeighborsClassifier(15)),
    "logistic": ({}, logistic_regression(C=0.01)),
    "gmm": ({"components": 1}, QuadraticDiscriminantAnalysis()),
    "random-forest": ({}, ensemble.RandomForestClassifier(50, min_samples_leaf=3, random_state=0)),
}


@pytest.mark.parametrize("classes", [2, 5])
@pytest.mark.parametrize("name", REFERENCES)
def test_probabilities_equal_scikit_learns(name, classes):
    X, y = blobs(classes)
    options, reference = REFERENCES[name]
    np.testing.assert_allclose(
        classifier_named(name, **options).fit(X, y).predict_proba(X[:300] + 0.25),
        reference.fit(X, y).predict_proba(X[:300] + 0.25),
        atol=0.01 if name == "gmm" else 1e-3,
    )


def test_the_logistic_penalty_is_one_over_c_in_every_version_of_scikit_learn():
    """At the optimum, the penalty's gradient w / C cancels that of the summed log loss."""
    X, y = blobs(2)
    fitted = logistic_regression(C=0.01, tol=1e-10).fit(X, y)
    residuals = y - fitted.predict_proba(X)[:, 1]
    np.testing.assert_allclose(fitted.coef_[0] / 0.01, residuals @ X, atol=1e-3)


@pytest.mark.parametrize("classes", [2, 5])
def test_adaboost_and_the_network_decide_as_scikit_learns(classes):
    X, y = blobs(classes)
    weak = tree.DecisionTreeClassifier(max_depth=3, max_features="sqrt")
    boosted = ensemble.AdaBoostClassifier(weak, n_estimators=60, random_state=0)
    network = neural_network.MLPClassifier([20], "logistic", solver="lbfgs", alpha=0.1, random_state=0)
    assert (classifier_named("adaboost").fit(X, y).predict(X) == boosted.fit(X, y).predict(X)).all()
    assert (
        classifier_named("network").fit(X, y).predict(X) == network.fit(X.astype(np.float32), y).predict(X)
    ).mean() > 0.999


def test_boosted_trees_as_arrays_equal_lightgbms_own():
    X, y = blobs(5)
    fitted = classifier_named("lightgbm").fit(X, y)
    np.testing.assert_allclose(fitted.predict_proba(X), fitted.train_booster(X, y).predict(X), atol=1e-5)


@pytest.mark.parametrize("kernel", ["rbf", "sigmoid"])
def test_the_svms_agree_with_libsvm(kernel):
    X, y = blobs(5)
    options = {"kernel": kernel, "gamma": 0.02, "C": 1.25}
    reference = svm.SVC(decision_function_shape="ovo", **options).fit(X, y)
    np.testing.assert_allclose(
        classifier_named("svm-exact", **options).fit(X + 3, y).margins(X + 3),
        reference.decision_function(X),
        atol=0.02,
    )
    assert (
        classifier_named("svm", **options).fit(X + 3, y).predict(X + 3) == reference.predict(X)
    ).mean() > 0.97


def test_lda_centre_picks_the_nearest_centre_in_fishers_space():
    X, y = blobs(5)
    projected = LinearDiscriminantAnalysis().fit_transform(X, y)
    nearest = cdist(projected, [projected[y == label].mean(axis=0) for label in range(5)]).argmin(axis=1)
    assert (classifier_named("lda-centre").fit(X, y).predict(X) == nearest).mean() > 0.999


def test_the_dendrogram_splits_the_farthest_groups_last():
    y = np.arange(400) % 4
    X = np.array([0, 1, 10, 11.5])[y, None] + np.random.default_rng(0).normal(0, 0.1, (400, 1))
    assert classifier_named("dendrogram-svm").fit(X, y).sides_.tolist() == [
        [-1, 1, 0, 0],
        [0, 0, -1, 1],
        [-1, -1, 1, 1],
    ]


def test_ripper_finds_a_planted_rule():
    X = np.random.default_rng(0).random((3000, 5))
    fitted = classifier_named("ripper").fit(X, (X[:, 1] > 0.7) & (X[:, 3] < 0.4))
    first = fitted.conditions_[:, 0] == 0
    rule = {
        (feature, above): round(cut, 1)
        for (_, feature, above), cut in zip(fitted.conditions_[first], fitted.thresholds_[first], strict=True)
    }
    assert rule == {(1, True): 0.7, (3, False): 0.4}


def test_smoothing_equals_a_sum_over_all_paths():
    random = np.random.default_rng(0)
    probabilities, transitions, prior = (random.dirichlet([3] * 3, size) for size in (4, 3, None))
    expected = np.zeros((4, 3))
    for path in map(np.array, product(range(3), repeat=4)):
        evidence = probabilities[np.arange(4), path] / prior[path]
        expected[np.arange(4), path] += (
            prior[path[0]] * transitions[path[:-1], path[1:]].prod() * evidence.prod()
        )
    np.testing.assert_allclose(hmm.smooth(probabilities, transitions, prior), expected / expected[0].sum())


@pytest.mark.parametrize("options", [{"kernel": "cubic"}, {"C": -1}, {"depth": 3}])
def test_a_bad_option_is_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        classifier_named("svm", **options)


def test_an_option_without_a_value_is_not_said_to_want_a_boolean():
    with pytest.raises(InputError, match=r"options\.C: Input should be a finite number"):
        Recipe.parse('{"classifier": {"name": "svm", "options": {"C": null}}}')
