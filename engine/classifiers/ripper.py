"""Cohen's RIPPER (1995) on binned features: grow, prune, stop by description length, then optimise."""

import numpy as np
from scipy.special import gammaln

from engine.classifiers.base import PlainClassifier
from engine.support.arrays import Array

_CUTS, _LONGEST_RULE, _MOST_RULES, _SLACK_BITS = 19, 8, 25, 64
Condition = tuple[int, int, bool]
"""Feature, cut, and whether the value must lie above the cut."""
Rule = list[Condition]


def _log2_choose(n: float, k: float) -> float:
    return float(gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)) / np.log(2)


class _RuleLearner:
    """Rules for one class against the more common ones."""

    def __init__(self, bins: Array, positive: Array, random: np.random.Generator) -> None:
        self._bins, self._positive, self._random = bins, positive, random

    def covers(self, rules: list[Rule]) -> Array:
        covered = np.zeros(len(self._positive), bool)
        for rule in rules:
            covered |= np.all([(self._bins[at] > cut) == above for at, cut, above in rule], axis=0)
        return covered

    def _bits(self, rules: list[Rule]) -> float:
        """The length of the rules and of their exceptions."""
        covered, conditions = self.covers(rules), 2 * _CUTS * len(self._bins)
        theory = sum(0.5 * (np.log2(len(rule) + 1) + _log2_choose(conditions, len(rule))) for rule in rules)
        wrong = _log2_choose(covered.sum(), (covered & ~self._positive).sum())
        return theory + wrong + _log2_choose((~covered).sum(), (~covered & self._positive).sum())

    def _grow(self, rule: Rule, rows: Array) -> Rule:
        """Adds the condition with the highest FOIL gain until no negative is covered."""
        rule = list(rule)
        rows = np.flatnonzero(rows & self.covers([rule]) if rule else rows)
        while len(rule) < _LONGEST_RULE and 0 < (hits := self._positive[rows].sum()) < len(rows):
            codes = self._bins[:, rows] * 2 + self._positive[rows]
            counts = np.array([np.bincount(row, minlength=2 * _CUTS + 2) for row in codes]).reshape(
                len(codes), -1, 2
            )
            below = counts.cumsum(axis=1)
            sides = np.stack([below[:, :-1], below[:, -1:] - below[:, :-1]], axis=2)
            precision = np.maximum(sides[..., 1], 1e-9) / np.maximum(sides.sum(axis=3), 1)
            gain = sides[..., 1] * np.log2(precision * len(rows) / hits)
            if gain.max() <= 1e-9:
                break
            at, cut, above = np.unravel_index(gain.argmax(), gain.shape)
            rule.append((int(at), int(cut), bool(above)))
            rows = rows[(self._bins[at, rows] > cut) == above]
        return rule

    def _grow_and_prune(self, start: Rule, rows: Array, *, for_accuracy: bool) -> tuple[Rule, float]:
        growing = self._random.random(len(rows)) < 2 / 3
        rule, worths = self._grow(start, rows & growing), []
        for length in range(1, len(rule) + 1):
            covered = self._positive[self.covers([rule[:length]]) & rows & ~growing]
            lead = 2 * covered.sum() - len(covered)
            worths.append(lead if for_accuracy else lead / (len(covered) + 2))
        return (rule[: int(np.argmax(worths)) + 1], max(worths)) if rule else ([], 0)

    def _extend(self, rules: list[Rule]) -> list[Rule]:
        shortest = self._bits(rules)
        while len(rules) < _MOST_RULES:
            rule, worth = self._grow_and_prune([], ~self.covers(rules), for_accuracy=False)
            if worth <= 0 or (bits := self._bits([*rules, rule])) > shortest + _SLACK_BITS:
                break
            rules, shortest = [*rules, rule], min(shortest, bits)
        for at in reversed(range(len(rules))):
            rules = min(rules, rules[:at] + rules[at + 1 :], key=self._bits)
        return rules

    def learn(self, optimisations: int) -> list[Rule]:
        rules = self._extend([])
        for _ in range(optimisations):
            for at in range(len(rules)):
                rows = ~self.covers(rules[:at] + rules[at + 1 :])
                rivals = [
                    self._grow_and_prune(start, rows, for_accuracy=True)[0] for start in ([], rules[at])
                ]
                rules = min(
                    [rules, *([*rules[:at], rival, *rules[at + 1 :]] for rival in rivals if rival)],
                    key=self._bits,
                )
            rules = self._extend(rules)
        return rules


class Ripper(PlainClassifier):
    """`conditions_` has a row (rule, feature, above) for each of `thresholds_`. The first match decides;
    `outcomes_` has each rule's training epochs by class, and last those that no rule matched."""

    def __init__(self, optimisations: int = 1, random_state: int = 0) -> None:
        self.optimisations = optimisations
        self.random_state = random_state

    def _fit(self, X: Array, y: Array) -> None:
        cuts = np.quantile(X, np.arange(1, _CUTS + 1) / (_CUTS + 1), axis=0).T
        bins = np.array(
            [np.searchsorted(edges, values) for edges, values in zip(cuts, X.T, strict=True)], np.uint8
        )
        random, remaining, rules = np.random.default_rng(self.random_state), np.ones(len(y), bool), []
        for label in np.argsort(np.bincount(y), kind="stable")[:-1]:
            learner = _RuleLearner(bins[:, remaining], y[remaining] == label, random)
            learned = learner.learn(self.optimisations)
            remaining[remaining] = ~learner.covers(learned) & (y[remaining] != label)
            rules += learned
        flat = [(number, *condition) for number, rule in enumerate(rules) for condition in _tightest(rule)]
        self.conditions_ = np.array([(number, at, above) for number, at, _, above in flat], int).reshape(
            -1, 3
        )
        self.thresholds_ = np.array([cuts[at, cut] for _, at, cut, _ in flat])
        self.outcomes_ = np.zeros((len(rules) + 1, len(self.classes_)))
        np.add.at(self.outcomes_, (self._first_match(X), y), 1)

    def _first_match(self, X: Array) -> Array:
        matches = np.ones((len(self.outcomes_), len(X)), bool)
        for (rule, feature, above), threshold in zip(self.conditions_, self.thresholds_, strict=True):
            matches[rule] &= (X[:, feature] > threshold) == above
        return matches.argmax(axis=0)

    def _probabilities(self, X: Array) -> Array:
        counts = self.outcomes_[self._first_match(X)] + 0.5
        return counts / counts.sum(axis=1, keepdims=True)


def _tightest(rule: Rule) -> Rule:
    """A later condition on the same feature and side is the stricter, so the earlier says nothing."""
    return list({(at, above): (at, cut, above) for at, cut, above in rule}.values())
