"""Run Cohen's RIPPER (1995) on binned features: grow, prune, stop by description length, then optimise."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from engine.classifiers.base import PlainClassifier
from engine.support.arrays import Array

_CUTS_PER_FEATURE = 19
_MAX_CONDITIONS = 8
_MAX_RULES = 25
_SLACK_BITS = 64
"""Rules are added until their description is this much longer than the shortest one so far."""
_GROWING_SHARE = 2 / 3
"""A rule is grown on this share of the epochs. It is pruned on the rest."""


class _Condition(NamedTuple):
    feature: int
    cut: int
    above: bool
    """This says whether the value must lie above the cut, rather than at or below it."""


_Rule = list[_Condition]


def _log2_choose(n: float, k: float) -> float:
    return float(gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)) / np.log(2)


class _RuleLearner:
    """Learn the rules for one class against the more common ones. `bins` is (features, epochs)."""

    def __init__(self, bins: Array, is_positive: Array, random: np.random.Generator) -> None:
        self._bins = bins
        self._is_positive = is_positive
        self._random = random

    def covers(self, rules: list[_Rule]) -> Array:
        """Return an (epochs,) mask of those that match any of the rules."""
        covered = np.zeros(len(self._is_positive), bool)
        for rule in rules:
            covered |= np.all([(self._bins[feature] > cut) == above for feature, cut, above in rule], axis=0)
        return covered

    def _description_length(self, rules: list[_Rule]) -> float:
        """Return the bits that it takes to describe the rules and the epochs that they get wrong."""
        possible_conditions = 2 * _CUTS_PER_FEATURE * len(self._bins)
        rule_bits = sum(
            0.5 * (np.log2(len(rule) + 1) + _log2_choose(possible_conditions, len(rule))) for rule in rules
        )
        covered = self.covers(rules)
        false_positive_bits = _log2_choose(covered.sum(), (covered & ~self._is_positive).sum())
        false_negative_bits = _log2_choose((~covered).sum(), (~covered & self._is_positive).sum())
        return rule_bits + false_positive_bits + false_negative_bits

    def _foil_gains(self, epochs: Array, positive_count: int) -> Array:
        """Return FOIL's information gain of each condition on some epochs, as (features, cuts, above)."""
        codes = self._bins[:, epochs] * 2 + self._is_positive[epochs]
        counts = np.array([np.bincount(row, minlength=2 * _CUTS_PER_FEATURE + 2) for row in codes])
        # The last axis counts negative and positive epochs.
        cumulative = counts.reshape(len(codes), -1, 2).cumsum(axis=1)
        below = cumulative[:, :-1]
        sides = np.stack([below, cumulative[:, -1:] - below], axis=2)
        positives = sides[..., 1]
        precision = np.maximum(positives, 1e-9) / np.maximum(sides.sum(axis=3), 1)
        return positives * np.log2(precision * len(epochs) / positive_count)

    def _grow(self, start: _Rule, mask: Array) -> _Rule:
        """Add the condition with the highest FOIL gain, until the rule covers no negative epoch."""
        rule = list(start)
        if rule:
            mask = mask & self.covers([rule])
        epochs = np.flatnonzero(mask)
        while len(rule) < _MAX_CONDITIONS:
            positive_count = self._is_positive[epochs].sum()
            if positive_count in (0, len(epochs)):
                break
            gains = self._foil_gains(epochs, positive_count)
            if gains.max() <= 1e-9:
                break
            feature, cut, above = np.unravel_index(gains.argmax(), gains.shape)
            rule.append(_Condition(int(feature), int(cut), bool(above)))
            epochs = epochs[(self._bins[feature, epochs] > cut) == above]
        return rule

    def _grow_and_prune(self, start: _Rule, mask: Array, *, for_accuracy: bool) -> tuple[_Rule, float]:
        """Grow a rule on some of the masked epochs. Return its best prefix on the rest, and that score."""
        is_growing = self._random.random(len(mask)) < _GROWING_SHARE
        rule = self._grow(start, mask & is_growing)
        if not rule:
            return [], 0
        scores = []
        for length in range(1, len(rule) + 1):
            is_correct = self._is_positive[self.covers([rule[:length]]) & mask & ~is_growing]
            right_minus_wrong = 2 * is_correct.sum() - len(is_correct)
            if for_accuracy:
                scores.append(right_minus_wrong)
            else:
                scores.append(right_minus_wrong / (len(is_correct) + 2))
        return rule[: int(np.argmax(scores)) + 1], max(scores)

    def _add_rules(self, rules: list[_Rule]) -> list[_Rule]:
        """Add rules for the uncovered epochs, and then drop each rule that lengthens the description."""
        shortest = self._description_length(rules)
        while len(rules) < _MAX_RULES:
            rule, score = self._grow_and_prune([], ~self.covers(rules), for_accuracy=False)
            if score <= 0:
                break
            bits = self._description_length([*rules, rule])
            if bits > shortest + _SLACK_BITS:
                break
            rules = [*rules, rule]
            shortest = min(shortest, bits)
        for index in reversed(range(len(rules))):
            without = rules[:index] + rules[index + 1 :]
            rules = min(rules, without, key=self._description_length)
        return rules

    def _optimise_rule(self, rules: list[_Rule], index: int) -> list[_Rule]:
        """Keep a rule, replace it with a new one, or revise it, whichever gives the shortest description."""
        before = rules[:index]
        after = rules[index + 1 :]
        mask = ~self.covers(before + after)
        candidates = [rules]
        for start in ([], rules[index]):
            rule, _ = self._grow_and_prune(start, mask, for_accuracy=True)
            if rule:
                candidates.append([*before, rule, *after])
        return min(candidates, key=self._description_length)

    def learn(self, optimisations: int) -> list[_Rule]:
        rules = self._add_rules([])
        for _ in range(optimisations):
            for index in range(len(rules)):
                rules = self._optimise_rule(rules, index)
            rules = self._add_rules(rules)
        return rules


class Ripper(PlainClassifier):
    """Classify by an ordered list of if-then rules, from the rarest class on.

    The first rule that matches decides.

    `conditions_` has a row (rule, feature, above) for each of `thresholds_`. `outcomes_` is (rules + 1,
    classes), and counts the training epochs that each rule decided, and last those that matched no rule.
    """

    def __init__(self, optimisations: int = 1, random_state: int = 0) -> None:
        self.optimisations = optimisations
        self.random_state = random_state

    def _learn_rules(self, bins: Array, y: Array) -> list[_Rule]:
        random = np.random.default_rng(self.random_state)
        remaining = np.ones(len(y), bool)
        rules = []
        rarest_first = np.argsort(np.bincount(y), kind="stable")
        for label in rarest_first[:-1]:  # the most common class is the default, and needs no rules
            learner = _RuleLearner(bins[:, remaining], y[remaining] == label, random)
            class_rules = learner.learn(self.optimisations)
            remaining[remaining] = ~learner.covers(class_rules) & (y[remaining] != label)
            rules += class_rules
        return rules

    def _fit(self, X: Array, y: Array) -> None:
        quantiles = np.arange(1, _CUTS_PER_FEATURE + 1) / (_CUTS_PER_FEATURE + 1)
        cuts = np.quantile(X, quantiles, axis=0).T
        bins = np.empty(X.T.shape, np.uint8)
        for feature, edges in enumerate(cuts):
            bins[feature] = np.searchsorted(edges, X[:, feature])
        rules = self._learn_rules(bins, y)
        conditions = []
        thresholds = []
        for number, rule in enumerate(rules):
            for feature, cut, above in _without_redundant_conditions(rule):
                conditions.append((number, feature, above))
                thresholds.append(cuts[feature, cut])
        self.conditions_ = np.array(conditions, int).reshape(-1, 3)
        self.thresholds_ = np.array(thresholds)
        self.outcomes_ = np.zeros((len(rules) + 1, len(self.classes_)))
        np.add.at(self.outcomes_, (self._first_match(X), y), 1)

    def _first_match(self, X: Array) -> Array:
        """Return each epoch's row of `outcomes_`."""
        matches = np.ones((len(self.outcomes_), len(X)), bool)
        for (rule, feature, above), threshold in zip(self.conditions_, self.thresholds_, strict=True):
            matches[rule] &= (X[:, feature] > threshold) == above
        return matches.argmax(axis=0)

    def _probabilities(self, X: Array) -> Array:
        counts = self.outcomes_[self._first_match(X)] + 0.5
        return counts / counts.sum(axis=1, keepdims=True)


def _without_redundant_conditions(rule: _Rule) -> _Rule:
    """Keep only the last condition on each feature and side, which is always the strictest."""
    return list({(condition.feature, condition.above): condition for condition in rule}.values())
