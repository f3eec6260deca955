"""Define the validation protocols, which say what people or epochs each fold tests."""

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
    "Optimistic: epochs were split at random, so the same people were used for training and for testing. "
    "Agreement will be lower for new people.",
)
MAX_PEOPLE_FOR_LOSO = 40
"""For a larger cohort, pages propose ten folds."""
TEN_FOLDS = Protocol(name="grouped-k-fold", folds=10)
_TEST_SHARE = 0.3


@dataclass(frozen=True)
class Fold:
    name: str
    test: Array
    """These are the ascending indices of the test rows. Every other row is for training."""

    def mask(self, n_rows: int) -> Array:
        """Return the (rows,) mask of the test set."""
        is_test = np.zeros(n_rows, bool)
        is_test[self.test] = True
        return is_test


def make_folds(dataset: Dataset, protocol: Protocol, seed: int) -> list[Fold]:
    """Return a protocol's folds. Unless it is optimistic, each tests whole people."""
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
        groups = {person: [index] for index, person in enumerate(dataset.people)}
    elif protocol.name == "grouped-k-fold":
        order = random.permutation(len(dataset.people))
        n_folds = min(protocol.folds, len(dataset.people))
        groups = {f"fold {k + 1}": order[k::n_folds].tolist() for k in range(n_folds)}
    else:
        groups = {"test group": _test_people(dataset, protocol)}
    return [
        Fold(name, np.flatnonzero(np.isin(dataset.person_of, members))) for name, members in groups.items()
    ]


def _test_people(dataset: Dataset, protocol: Protocol) -> list[int]:
    """Return the indices of the people that a "transfer" or "set-aside" protocol tests."""
    attribute = "id" if protocol.name == "set-aside" else protocol.by
    values = {each.person.id: getattr(each.person, attribute) for each in dataset.table.nights}
    tested = [index for index, person in enumerate(dataset.people) if values[person] in protocol.test]
    if 0 < len(tested) < len(dataset.people):
        return tested
    group = ", ".join(protocol.test) or "empty"
    members = "everyone" if tested else "nobody"
    known = ", ".join(sorted(set(filter(None, values.values()))))
    remedy = "Record this attribute on the Cohort page, or choose another."
    if known:
        remedy = f"Choose some, but not all, of {known}."
    raise InputError("Protocol", f"the test group ({group}) holds {members}", remedy)
