import numpy as np
from scipy.cluster.hierarchy import linkage

from engine.classifiers.base import PlainClassifier
from engine.classifiers.svm import ApproximateSvm, ExactSvm
from engine.support.arrays import Array


class DendrogramSvm(PlainClassifier):
    """Clusters the class means, and trains one RBF SVM for each split of the dendrogram."""

    def __init__(
        self, gamma: float = 0.0, C: float = 1.0, exact: bool = False, random_state: int = 0
    ) -> None:
        self.gamma = gamma
        self.C = C
        self.exact = exact
        self.random_state = random_state

    def _fit(self, X: Array, y: Array) -> None:
        clusters = list(np.eye(len(self.classes_), dtype=int))
        means = np.array([X[y == label].mean(axis=0) for label in range(len(self.classes_))])
        sides, self.machines_ = [], []
        for left, right, *_ in linkage(means, "average").astype(int):
            clusters.append(clusters[left] + clusters[right])
            side = clusters[right] - clusters[left]
            options = {"kernel": "rbf", "gamma": self.gamma, "C": self.C}
            machine = ExactSvm() if self.exact else ApproximateSvm(random_state=self.random_state)
            self.machines_.append(machine.set_params(**options).fit(X[side[y] != 0], side[y][side[y] != 0]))
            sides.append(side)
        self.sides_ = np.array(sides)

    def _probabilities(self, X: Array) -> Array:
        probabilities = np.ones((len(X), len(self.classes_)))
        for side, machine in zip(self.sides_, self.machines_, strict=True):
            left, right = machine.predict_proba(X).T
            probabilities[:, side < 0] *= left[:, None]
            probabilities[:, side > 0] *= right[:, None]
        return probabilities
