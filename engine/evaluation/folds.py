"""Protocols: who, or which epochs, each fold holds out."""

from dataclasses import dataclass

import numpy as np

from engine.domain.notices import Code, Notice
from engine.domain.recipe import Protocol
from engine.staging.dataset import Dataset
from engine.support.arrays import Array
from engine.support.errors import InputError

PROTOCOLS = {
    "loso": "Leave one subject out",
    "grouped-k-fold": "Folds of people",
    "transfer": "Train on one group, test on another",
    "set-aside": "Test on the people set aside",
    "epoch-k-fold": "Folds of epochs (optimistic)",
    "epoch-split": "Random 70/30 split of epochs (optimistic)",
}
OPTIMISM_NOTE = Notice(
    Code.OPTIMISTIC,
    "Optimistic: epochs were split at random, so each person lies on both sides. New people will score "
    "lower.",
)
MAX_PEOPLE_FOR_LOSO = 40
"""People. Beyond them, pages propose ten folds."""
TEN_FOLDS = Protocol(name="grouped-k-fold", folds=10)
_TEST_SHARE = 0.3


@dataclass(frozen=True)
class Fold:
    name: str
    test: Array
    """Row numbers. Every other row is for training."""

    def mask(self, count: int) -> Array:
        held_out = np.zeros(count, bool)
        held_out[self.test] = True
        return held_out


def make_folds(dataset: Dataset, protocol: Protocol, seed: int) -> list[Fold]:
    random = np.random.default_rng(seed)
    if protocol.name == "epoch-split":
        return [Fold("test epochs", np.flatnonzero(random.random(len(dataset.y)) < _TEST_SHARE))]
    if protocol.name == "epoch-k-fold":
        fold_of = random.permutation(len(dataset.y)) % protocol.folds
        return [Fold(f"fold {k + 1}", np.flatnonzero(fold_of == k)) for k in np.unique(fold_of)]
    if len(dataset.people) < 2:
        raise InputError(
            "The cohort",
            f"it has a single subject ({dataset.people[0]}), and testing on unseen people needs at least two",
            "Import more people, or choose an epoch-level split, which is optimistic.",
        )
    if protocol.name == "loso":
        groups = {person: [at] for at, person in enumerate(dataset.people)}
    elif protocol.name == "grouped-k-fold":
        order, count = random.permutation(len(dataset.people)), min(protocol.folds, len(dataset.people))
        groups = {f"fold {k + 1}": order[k::count].tolist() for k in range(count)}
    else:
        groups = {"test group": _test_people(dataset, protocol)}
    return [
        Fold(name, np.flatnonzero(np.isin(dataset.person_of, members))) for name, members in groups.items()
    ]


def _test_people(dataset: Dataset, protocol: Protocol) -> list[int]:
    attribute = "id" if protocol.name == "set-aside" else protocol.by
    values = {night.person.id: getattr(night.person, attribute) for night in dataset.table.nights}
    tested = [at for at, person in enumerate(dataset.people) if values[person] in protocol.test]
    if not 0 < len(tested) < len(dataset.people):
        known = ", ".join(sorted({value for value in values.values() if value})) or "none is recorded"
        raise InputError(
            "Protocol",
            f"the test group ({', '.join(protocol.test) or 'empty'}) holds "
            f"{'everyone' if tested else 'nobody'}",
            f"Choose some, not all, of: {known}.",
        )
    return tested
