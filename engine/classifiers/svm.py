"""SVMs, one for each pair of classes. The input is centred, or the sigmoid kernel saturates."""

from itertools import combinations, product

import numpy as np
from scipy.linalg import cho_solve
from scipy.special import expit
from sklearn.metrics import f1_score
from sklearn.svm import SVC

from engine.classifiers.base import PlainClassifier
from engine.support.arrays import Array, subsample

_SLOPE = 2.5  # an epoch on the margin is then about 92 % certain; `calibrate` refines it
_NEWTON_STEPS = 6
_ROWS_AT_ONCE = 4096
_GAMMA_STEPS, _C_STEPS = np.array([0.25, 1, 4]), np.array([1, 10])
_LEANS = (0.0, 0.25, 0.5)
_TUNING_ROWS, _TUNING_LANDMARKS, _FEWEST_TO_TUNE_ON = 6000, 200, 30


def _automatic_gamma(centred: Array) -> float:
    return 1 / max(float(centred.var(dtype=float)) * centred.shape[1], 1e-12)


def _rarity(y: Array) -> Array:
    """(pairs,) what each margin would gain if all classes were equally common."""
    logs = np.log(np.bincount(y))
    return (
        np.array([logs[second] - logs[first] for first, second in combinations(range(len(logs)), 2)]) / _SLOPE
    )


class _KernelMachine(PlainClassifier):
    kernel: str
    gamma: float
    landmarks_: Array
    weights_: Array
    biases_: Array

    def _centred(self, X: Array) -> Array:
        self.centre_ = X.mean(axis=0, dtype=float)
        centred = (X - self.centre_).astype(np.float32)
        self.gamma_ = self.gamma or _automatic_gamma(centred)
        return centred

    def _similarity(self, X: Array) -> Array:
        products = X @ self.landmarks_.T
        if self.kernel == "sigmoid":
            products *= self.gamma_
            return np.tanh(products, out=products)
        products -= np.vecdot(X, X)[:, None] / 2
        products -= np.vecdot(self.landmarks_, self.landmarks_) / 2
        products *= 2 * self.gamma_
        return np.exp(
            np.clip(products, -30, 0, out=products), out=products
        )  # smaller values slow the processor

    def margins(self, X: Array) -> Array:
        """For each pair of classes, positive where the first wins."""
        centred = X - self.centre_
        pieces = (centred[first : first + _ROWS_AT_ONCE] for first in range(0, len(X), _ROWS_AT_ONCE))
        return np.vstack([self._similarity(piece) @ self.weights_ for piece in pieces]) + self.biases_

    def _probabilities(self, X: Array) -> Array:
        return self._coupled(self.margins(X))

    def _coupled(self, margins: Array) -> Array:
        """Price's coupling of (epochs, pairs) margins into (epochs, classes) probabilities."""
        wins = np.clip(expit(_SLOPE * margins), 1e-7, 1 - 1e-7)
        inverse = np.full((len(margins), len(self.classes_)), 2.0 - len(self.classes_))
        for pair, (first, second) in enumerate(combinations(range(len(self.classes_)), 2)):
            inverse[:, first] += 1 / wins[:, pair]
            inverse[:, second] += 1 / (1 - wins[:, pair])
        return 1 / inverse / (1 / inverse).sum(axis=1, keepdims=True)


class ExactSvm(_KernelMachine):
    """A gamma of 0 is chosen from the features' variance."""

    def __init__(self, kernel: str = "rbf", gamma: float = 0.0, C: float = 1.0) -> None:
        self.kernel = kernel
        self.gamma = gamma
        self.C = C

    def _fit(self, X: Array, y: Array) -> None:
        centred = self._centred(X)
        fitted = SVC(kernel=self.kernel, gamma=self.gamma_, C=self.C).fit(centred, y)
        self.landmarks_, owner = fitted.support_vectors_, y[fitted.support_]
        sign = -1 if len(self.classes_) == 2 else 1  # scikit-learn flips the two-class case
        self.weights_ = sign * np.column_stack(
            [
                fitted.dual_coef_[second - 1] * (owner == first)
                + fitted.dual_coef_[first] * (owner == second)
                for first, second in combinations(range(len(self.classes_)), 2)
            ]
        )
        self.biases_ = sign * fitted.intercept_


class ApproximateSvm(_KernelMachine):
    """Nyström's approximation from `landmarks` epochs, and a squared hinge loss solved by Newton's method.

    If `tuned`, the training rows choose gamma, a C from this one up, and a lean towards rare classes.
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
        centred = self._centred(X)
        self.C_, lean = self.C, 0.0
        if self.tuned and len(y) >= _FEWEST_TO_TUNE_ON:
            self.gamma_, self.C_, lean = self._best_settings(centred, y)
        self.landmarks_ = centred[subsample(len(X), self.landmarks, self.random_state)]
        values, vectors = np.linalg.eigh(self._similarity(self.landmarks_).astype(float))
        strength = np.abs(values)  # the sigmoid kernel has negative eigenvalues too
        usable = strength > 1e-6 * strength.max()
        whitener = vectors[:, usable] / np.sqrt(strength[usable])
        to_features = np.c_[whitener, np.zeros(len(whitener))].astype(np.float32)
        parts = [self._similarity(centred[y == label]) @ to_features for label in range(len(self.classes_))]
        for part in parts:
            part[:, -1] = 1
        grams = [(part.T @ part).astype(float) for part in parts]
        solutions = np.column_stack(
            [
                self._solve(parts[a], parts[b], grams[a] + grams[b])
                for a, b in combinations(range(len(parts)), 2)
            ]
        )
        self.weights_, self.biases_ = whitener @ solutions[:-1], solutions[-1] + lean * _rarity(y)

    def _best_settings(self, centred: Array, y: Array) -> tuple[float, float, float]:
        """The gamma, C and lean with the best macro-F1 in validation across thirds of the training rows.

        Rows come person by person, so thirds are mostly of different people.
        """
        rows = subsample(len(y), _TUNING_ROWS, self.random_state)
        X, labels, thirds = centred[rows], y[rows], np.arange(len(rows)) * 3 // len(rows)
        scores = {}
        for gamma, C in product(_automatic_gamma(centred) * _GAMMA_STEPS, self.C * _C_STEPS):
            # With fewer rows, the same balance between fit and smoothness takes a larger C.
            trial = ApproximateSvm(self.kernel, gamma, C * 1.5 * len(y) / len(rows), _TUNING_LANDMARKS)
            predicted = np.empty((len(_LEANS), len(rows)), int)
            for third in np.unique(thirds):
                tested = thirds == third
                predicted[:, tested] = trial._leaning(X[~tested], labels[~tested], X[tested])
            for lean, calls in zip(_LEANS, predicted, strict=True):
                scores[float(gamma), float(C), lean] = f1_score(labels, calls, average="macro")
        return max(scores, key=scores.__getitem__)

    def _leaning(self, X: Array, y: Array, tested: Array) -> Array:
        """Fits, and gives (leans, tested rows) predictions."""
        if len(self.fit(X, y).classes_) < 2:
            return np.full((len(_LEANS), len(tested)), y[0])
        margins, rarity = self.margins(tested), _rarity(np.searchsorted(self.classes_, y))
        return self.classes_[[self._coupled(margins + lean * rarity).argmax(axis=1) for lean in _LEANS]]

    def _solve(self, positive: Array, negative: Array, gram: Array) -> Array:
        """Each step is a ridge regression on the epochs that are still inside the margin."""
        sides = ((positive, 1), (negative, -1))
        inside = [np.ones(len(part), bool) for part, _ in sides]
        ridge = np.eye(len(gram)) * (1 / (2 * self.C_) + 1e-6 * gram[-1, -1])
        for step in range(_NEWTON_STEPS):
            pull = sum(
                sign * (mask.astype(np.float32) @ part)
                for (part, sign), mask in zip(sides, inside, strict=True)
            )
            weights = cho_solve((np.linalg.cholesky(gram + ridge).T, False), pull, check_finite=False)
            now = [sign * (part @ weights.astype(np.float32)) < 1 for part, sign in sides]
            changes = sum(int((new != old).sum()) for new, old in zip(now, inside, strict=True))
            if (
                step == _NEWTON_STEPS - 1
                or changes <= 0.02 * sum(map(np.sum, now))
                or not all(map(np.any, now))
            ):
                break
            if changes > sum(map(np.sum, now)):
                gram, inside = np.zeros_like(gram), [np.zeros_like(mask) for mask in inside]
            for (part, _), new, old in zip(sides, now, inside, strict=True):
                entered, left = part[new & ~old], part[old & ~new]
                gram = gram + (entered.T @ entered - left.T @ left)
            inside = now
        return weights
