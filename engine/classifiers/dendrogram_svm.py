"""Define the dendrogram SVM: a binary tree of support vector machines."""

import numpy as np
from scipy.cluster.hierarchy import linkage

from engine.classifiers.base import PlainClassifier
from engine.classifiers.svm import ApproximateSvm, ExactSvm
from engine.support.arrays import Array


class DendrogramSvm(PlainClassifier):
    """Cluster the class means by average linkage, and train one RBF SVM for each split of the dendrogram.

    `sides_` is (splits, classes): -1 for a class on a split's left, 1 on its right, and 0 outside of it.
    """

    def __init__(
        self, gamma: float = 0.0, C: float = 1.0, exact: bool = False, random_state: int = 0
    ) -> None:
        self.gamma = gamma
        self.C = C
        self.exact = exact
        self.random_state = random_state

    def _make_svm(self) -> PlainClassifier:
        if self.exact:
            return ExactSvm("rbf", self.gamma, self.C)
        return ApproximateSvm("rbf", self.gamma, self.C, random_state=self.random_state)

    def _fit(self, X: Array, y: Array) -> None:
        class_count = len(self.classes_)
        means = np.array([X[y == label].mean(axis=0) for label in range(class_count)])
        cluster_members = list(np.eye(class_count, dtype=int))
        sides = []
        self.machines_ = []
        for left, right, *_ in linkage(means, "average").astype(int):
            cluster_members.append(cluster_members[left] + cluster_members[right])
            side_of_class = cluster_members[right] - cluster_members[left]
            side_of_epoch = side_of_class[y]
            is_in_split = side_of_epoch != 0
            self.machines_.append(self._make_svm().fit(X[is_in_split], side_of_epoch[is_in_split]))
            sides.append(side_of_class)
        self.sides_ = np.array(sides)

    def _probabilities(self, X: Array) -> Array:
        probabilities = np.ones((len(X), len(self.classes_)))
        for side_of_class, machine in zip(self.sides_, self.machines_, strict=True):
            left, right = machine.predict_proba(X).T
            probabilities[:, side_of_class < 0] *= left[:, None]
            probabilities[:, side_of_class > 0] *= right[:, None]
        return probabilities
