"""Define the validation protocols, which say what people or epochs each fold tests."""

from dataclasses import dataclass

import numpy as np

from engine.domain.attributes import level_key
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
    """Return a protocol's folds. Unless it is optimistic, each tests whole people.

    No protocol separates a recording from its duplicates.
    """
    random = np.random.default_rng(seed)
    if protocol.name == "epoch-split":
        draws = random.random(len(dataset.y))[dataset.original_row]
        return [Fold("test epochs", np.flatnonzero(draws < _TEST_SHARE))]
    if protocol.name == "epoch-k-fold":
        fold_of = random.permutation(len(dataset.y))[dataset.original_row] % protocol.folds
        return [Fold(f"fold {k + 1}", np.flatnonzero(fold_of == k)) for k in np.unique(fold_of)]
    if len(dataset.groups) < 2:
        subject = " and ".join(dataset.people)
        if len(dataset.people) > 1:
            subject += ", who share a recording"
        raise InputError(
            "The cohort",
            f"it has a single subject ({subject}), and testing on unseen people needs at least two",
            "Import more people, or choose an epoch-level split, which is optimistic.",
        )
    if protocol.name == "loso":
        tested = {group: [index] for index, group in enumerate(dataset.groups)}
    elif protocol.name == "grouped-k-fold":
        order = random.permutation(len(dataset.groups))
        n_folds = min(protocol.folds, len(dataset.groups))
        tested = {f"fold {k + 1}": order[k::n_folds].tolist() for k in range(n_folds)}
    else:
        tested = {"test group": _test_groups(dataset, protocol)}
    return [Fold(name, np.flatnonzero(np.isin(dataset.group_of, groups))) for name, groups in tested.items()]


def _is_tested(value: str | None, protocol: Protocol) -> bool:
    """Return whether a protocol names this person or group. A group may be spelled in any case."""
    if value is None or protocol.name == "set-aside":
        return value in protocol.test
    return level_key(value) in map(level_key, protocol.test)


def _test_groups(dataset: Dataset, protocol: Protocol) -> list[int]:
    """Return the indices of the groups in which a "transfer" or "set-aside" protocol tests anyone."""
    attribute = "id" if protocol.name == "set-aside" else protocol.by
    values = {each.person.id: getattr(each.person, attribute) for each in dataset.table.nights}
    people = [person for person in dataset.people if _is_tested(values[person], protocol)]
    tested = dataset.table.duplicates.groups(people)
    if 0 < len(tested) < len(dataset.groups):
        return list(map(dataset.groups.index, tested))
    group = ", ".join(protocol.test) or "empty"
    members = "everyone" if tested else "nobody"
    known = ", ".join(sorted(set(filter(None, values.values()))))
    remedy = "Record this attribute on the Cohort page, or choose another."
    if known:
        remedy = f"Choose some, but not all, of {known}."
    raise InputError("Protocol", f"the test group ({group}) holds {members}", remedy)
