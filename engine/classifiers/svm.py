"""Define one-against-one support vector machines.

The input is centred, or the sigmoid kernel would saturate.
"""

from itertools import combinations, product

import numpy as np
from scipy.linalg import cho_solve
from scipy.special import expit
from sklearn.metrics import f1_score
from sklearn.svm import SVC

from engine.classifiers.base import PlainClassifier
from engine.support.arrays import Array, subsample

_SLOPE = 2.5
"""This slope turns a margin into log odds.

An epoch on the margin gets about 92 %, which `calibrate` refines.
"""
_MIN_EXPONENT = -30
"""Smaller kernel values lead to subnormal numbers, which slow the processor."""
_ROWS_AT_ONCE = 4096
_NEWTON_STEPS = 6
_CONVERGED_SHARE = 0.02
"""Newton's method stops once no more than this share of the support vectors has changed."""

_GAMMA_FACTORS = np.array([0.25, 1, 4])
_C_FACTORS = np.array([1, 10])
_BALANCE_WEIGHTS = (0.0, 0.25, 0.5)
"""How far the biases move towards equally common classes: 0 is not at all, and 1 all the way."""
_TUNING_FOLDS = 3
_TUNING_LANDMARKS = 200
_MAX_TUNING_EPOCHS = 6000
_MIN_TUNING_EPOCHS = 30


def _automatic_gamma(centred: Array) -> float:
    """Return 1 / (variance * features), which scikit-learn calls "scale"."""
    return 1 / max(float(centred.var(dtype=float)) * centred.shape[1], 1e-12)


def _balancing_shifts(y: Array) -> Array:
    """Return what each pair's margin would gain if all classes were equally common, as (pairs,)."""
    log_counts = np.log(np.bincount(y))
    pairs = combinations(range(len(log_counts)), 2)
    return np.array([log_counts[second] - log_counts[first] for first, second in pairs]) / _SLOPE


class _KernelMachine(PlainClassifier):
    """Predict from the kernel values between an epoch and `landmarks_`, with weights for each class pair."""

    kernel: str
    gamma: float
    landmarks_: Array
    weights_: Array
    biases_: Array

    def _class_pairs(self) -> list[tuple[int, int]]:
        return list(combinations(range(len(self.classes_)), 2))

    def _fit_centre_and_gamma(self, X: Array) -> Array:
        """Set `centre_` and `gamma_`, and return the centred epochs."""
        self.centre_ = X.mean(axis=0, dtype=float)
        centred = (X - self.centre_).astype(np.float32)
        self.gamma_ = self.gamma or _automatic_gamma(centred)
        return centred

    def _kernel_matrix(self, centred: Array) -> Array:
        """Return (epochs, landmarks) kernel values. They are computed in place, to save memory."""
        values = centred @ self.landmarks_.T
        if self.kernel == "sigmoid":
            values *= self.gamma_
            return np.tanh(values, out=values)
        values -= np.vecdot(centred, centred)[:, None] / 2
        values -= np.vecdot(self.landmarks_, self.landmarks_) / 2
        values *= 2 * self.gamma_
        np.clip(values, _MIN_EXPONENT, 0, out=values)
        return np.exp(values, out=values)

    def margins(self, X: Array) -> Array:
        """Return (epochs, pairs) decision values, which are positive where a pair's first class wins."""
        centred = X - self.centre_
        chunks = []
        for start in range(0, len(X), _ROWS_AT_ONCE):
            chunks.append(self._kernel_matrix(centred[start : start + _ROWS_AT_ONCE]) @ self.weights_)
        return np.vstack(chunks) + self.biases_

    def _probabilities(self, X: Array) -> Array:
        return self._couple_pairs(self.margins(X))

    def _couple_pairs(self, margins: Array) -> Array:
        """Return (epochs, classes) probabilities from (epochs, pairs) margins, by Price's coupling."""
        first_wins = np.clip(expit(_SLOPE * margins), 1e-7, 1 - 1e-7)
        inverse = np.full((len(margins), len(self.classes_)), 2.0 - len(self.classes_))
        for pair, (first, second) in enumerate(self._class_pairs()):
            inverse[:, first] += 1 / first_wins[:, pair]
            inverse[:, second] += 1 / (1 - first_wins[:, pair])
        unscaled = 1 / inverse
        return unscaled / unscaled.sum(axis=1, keepdims=True)


class ExactSvm(_KernelMachine):
    """Fit LIBSVM's model, whose support vectors are the landmarks.

    A `gamma` of 0 is set from the features' variance.
    """

    def __init__(self, kernel: str = "rbf", gamma: float = 0.0, C: float = 1.0) -> None:
        self.kernel = kernel
        self.gamma = gamma
        self.C = C

    def _fit(self, X: Array, y: Array) -> None:
        centred = self._fit_centre_and_gamma(X)
        fitted = SVC(kernel=self.kernel, gamma=self.gamma_, C=self.C).fit(centred, y)
        support_classes = y[fitted.support_]
        pair_weights = []
        for first, second in self._class_pairs():
            of_first = fitted.dual_coef_[second - 1] * (support_classes == first)
            of_second = fitted.dual_coef_[first] * (support_classes == second)
            pair_weights.append(of_first + of_second)
        sign = -1 if len(self.classes_) == 2 else 1  # scikit-learn flips the two-class case
        self.landmarks_ = fitted.support_vectors_
        self.weights_ = sign * np.column_stack(pair_weights)
        self.biases_ = sign * fitted.intercept_


class ApproximateSvm(_KernelMachine):
    """Use Nyström's approximation from `landmarks` epochs, with a squared hinge loss and Newton's method.

    If `tuned`, cross-validation within the training set chooses gamma, a C from the given one upwards, and
    how much to favour rare classes.
    """

    def __init__(
        self,
        kernel: str = "rbf",
        gamma: float = 0.0,
        C: float = 1.0,
        landmarks: int = 500,
        tuned: bool = False,
        random_state: int = 0,
    ) -> None:
        self.kernel = kernel
        self.gamma = gamma
        self.C = C
        self.landmarks = landmarks
        self.tuned = tuned
        self.random_state = random_state

    def _fit(self, X: Array, y: Array) -> None:
        centred = self._fit_centre_and_gamma(X)
        self.C_ = self.C
        balance_weight = 0.0
        if self.tuned and len(y) >= _MIN_TUNING_EPOCHS:
            self.gamma_, self.C_, balance_weight = self._tune(centred, y)
        self.landmarks_ = centred[subsample(len(X), self.landmarks, self.random_state)]
        whitener = self._nystroem_whitener()
        # The extra column becomes the constant that the bias multiplies.
        projection = np.c_[whitener, np.zeros(len(whitener))].astype(np.float32)
        features_by_class = []
        grams = []
        for label in range(len(self.classes_)):
            features = self._kernel_matrix(centred[y == label]) @ projection
            features[:, -1] = 1
            features_by_class.append(features)
            grams.append((features.T @ features).astype(float))
        pair_solutions = []
        for first, second in self._class_pairs():
            gram = grams[first] + grams[second]
            pair_solutions.append(self._solve_pair(features_by_class[first], features_by_class[second], gram))
        solutions = np.column_stack(pair_solutions)
        self.weights_ = whitener @ solutions[:-1]
        self.biases_ = solutions[-1] + balance_weight * _balancing_shifts(y)

    def _nystroem_whitener(self) -> Array:
        """Return the (landmarks, components) map from kernel values to Nyström features."""
        eigenvalues, eigenvectors = np.linalg.eigh(self._kernel_matrix(self.landmarks_).astype(float))
        magnitudes = np.abs(eigenvalues)  # the sigmoid kernel has negative eigenvalues too
        is_usable = magnitudes > 1e-6 * magnitudes.max()
        return eigenvectors[:, is_usable] / np.sqrt(magnitudes[is_usable])

    def _tune(self, centred: Array, y: Array) -> tuple[float, float, float]:
        """Return the gamma, C and balance weight with the best cross-validated macro-F1.

        The folds are consecutive thirds. Epochs come person by person, so folds mostly hold different people.
        """
        sample = subsample(len(y), _MAX_TUNING_EPOCHS, self.random_state)
        X = centred[sample]
        labels = y[sample]
        folds = np.arange(len(sample)) * _TUNING_FOLDS // len(sample)
        scores = {}
        for gamma, C in product(_automatic_gamma(centred) * _GAMMA_FACTORS, self.C * _C_FACTORS):
            # With fewer epochs, the same balance between fit and smoothness takes a larger C.
            trial = ApproximateSvm(self.kernel, gamma, C * 1.5 * len(y) / len(sample), _TUNING_LANDMARKS)
            predictions = np.empty((len(_BALANCE_WEIGHTS), len(sample)), int)
            for fold in np.unique(folds):
                is_test = folds == fold
                predictions[:, is_test] = trial._fit_predict(X[~is_test], labels[~is_test], X[is_test])
            for weight, predicted in zip(_BALANCE_WEIGHTS, predictions, strict=True):
                scores[float(gamma), float(C), weight] = f1_score(labels, predicted, average="macro")
        return max(scores, key=scores.__getitem__)

    def _fit_predict(self, X: Array, y: Array, X_test: Array) -> Array:
        """Fit, and return the predicted classes as (balance weights, test epochs)."""
        self.fit(X, y)
        if len(self.classes_) < 2:
            return np.full((len(_BALANCE_WEIGHTS), len(X_test)), y[0])
        margins = self.margins(X_test)
        shifts = _balancing_shifts(np.searchsorted(self.classes_, y))
        indices = [
            self._couple_pairs(margins + weight * shifts).argmax(axis=1) for weight in _BALANCE_WEIGHTS
        ]
        return self.classes_[indices]

    def _solve_pair(self, positive: Array, negative: Array, gram: Array) -> Array:
        """Return the weights that separate two classes' (epochs, features), whose Gram matrix is `gram`.

        Each Newton step is a ridge regression on the support vectors, which are the epochs inside the margin.
        """
        ridge = np.eye(len(gram)) * (1 / (2 * self.C_) + 1e-6 * gram[-1, -1])
        support = [np.ones(len(positive), bool), np.ones(len(negative), bool)]
        for step in range(_NEWTON_STEPS):
            target = support[0].astype(np.float32) @ positive - support[1].astype(np.float32) @ negative
            weights = cho_solve((np.linalg.cholesky(gram + ridge).T, False), target, check_finite=False)
            if step == _NEWTON_STEPS - 1:
                break
            single_precision = weights.astype(np.float32)
            new_support = [positive @ single_precision < 1, negative @ single_precision > -1]
            count = new_support[0].sum() + new_support[1].sum()
            changes = (new_support[0] != support[0]).sum() + (new_support[1] != support[1]).sum()
            if changes <= _CONVERGED_SHARE * count or not all(map(np.any, new_support)):
                break
            if changes > count:  # summing the Gram matrix afresh is then quicker than updating it
                gram = np.zeros_like(gram)
                support = list(map(np.zeros_like, support))
            for features, new, old in zip((positive, negative), new_support, support, strict=True):
                added = features[new & ~old]
                removed = features[old & ~new]
                gram = gram + (added.T @ added - removed.T @ removed)
            support = new_support
        return weights
