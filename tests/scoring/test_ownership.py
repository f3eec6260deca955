"""Each user continues their own scoring, and settles its differences from another's."""

import numpy as np
import pytest

from engine import InputError
from engine.cohort.scorers import scorers_of
from engine.importing import editing
from engine.scoring import ownership, settling
from engine.store import corrections as correction_store
from tests.scorers import add_model_scoring, as_user, correct, import_unscored_night


@pytest.fixture
def night(empty, lab, monkeypatch):
    """Return the night. Everything is stored in the same second."""
    monkeypatch.setattr(correction_store, "now", lambda: "2026-01-01T10:00:00+00:00")
    return import_unscored_night(empty, lab)


def opened(workspace, name):
    user = as_user(workspace, name)
    scoring = ownership.scoring_to_open(user, user.store.cohort.recording("P01"))
    return scoring and scoring.head.id


def settle(user, scoring, other, epochs, stages, edit_id="one"):
    store = user.store.scorings
    own_id = store.settle(
        scoring, np.array(epochs), np.array(stages), against=other, revise=None, edit_id=edit_id
    )
    return store.all()[own_id]


def test_a_colleagues_scoring_is_opened_only_as_the_reference(empty, night):
    by_hand = correct(empty, "dee", None, {0: 0})
    assert opened(empty, "bob") is None
    model = add_model_scoring(empty)
    anns = correct(empty, "ann", model, {12: 3})
    assert [opened(empty, name) for name in ("ann", "bob", "dee")] == [
        anns.head.id,
        "automatic",
        by_hand.head.id,
    ]
    editing.set_reference(empty, "P01", anns.head.id)
    assert opened(empty, "bob") == anns.head.id


def test_the_latest_work_is_continued_across_a_change_of_the_clocks(empty, night, monkeypatch):
    monkeypatch.setattr(correction_store, "now", lambda: "2026-10-25T02:50:00+02:00")
    correct(empty, "ann", add_model_scoring(empty), {range(9): 1})
    monkeypatch.setattr(correction_store, "now", lambda: "2026-10-25T02:10:00+01:00")
    by_hand = correct(empty, "ann", None, {0: 0})
    assert opened(empty, "ann") == by_hand.head.id


def test_work_that_is_scattered_over_four_copies_is_gathered_in_one(empty, night):
    model = add_model_scoring(empty)
    anns_first = correct(empty, "ann", model, {1: 1})
    bobs_first = correct(empty, "bob", anns_first, {2: 1})
    correct(empty, "ann", model, {3: 1, 4: -1, 5: 1})
    anns_second = correct(empty, "ann", bobs_first, {5: 2})
    bobs_second = correct(empty, "bob", anns_second, {6: 1})
    ann = as_user(empty, "ann")
    assert (opened(empty, "ann"), opened(empty, "bob")) == (anns_second.head.id, bobs_second.head.id)
    assert [each.head.id for each in ownership.colleagues_scorings(ann, "P01")] == [bobs_second.head.id]
    for scoring in (model, bobs_first, bobs_second):
        assert ownership.continued_scoring(ann, scoring).head.id == anns_second.head.id

    assert settling.stranded_corrections(ann, anns_second) == {3: 1, 4: -1}
    before = {key: scoring.digest for key, scoring in empty.store.scorings.all().items()}
    gathered = settle(ann, anns_second, None, [3, 4], [1, -1])
    assert gathered.truth[:7].tolist() == [-1, 1, 1, 1, -1, 2, -1] and gathered.is_artefact[4]
    assert settling.stranded_corrections(ann, gathered) == {}
    changed = [key for key, scoring in empty.store.scorings.all().items() if scoring.digest != before[key]]
    assert changed == [anns_second.head.id]


def test_only_a_persons_labels_are_differences_and_a_kept_one_stays_settled(empty, night):
    model = add_model_scoring(empty)
    anns = correct(empty, "ann", model, {11: 3, 12: 3, 13: 1})
    bobs = correct(empty, "bob", model, {12: 1, 13: 1, 14: 3, 15: -1, 16: 2})
    ann = as_user(empty, "ann")
    found = settling.find_differences(ann, anns, bobs)
    assert (found.unsettled.tolist(), found.keepable.tolist()) == ([12, 14, 15], [12])
    assert found.takeable.tolist() == [12, 14, 15, 16]
    assert not settling.can_settle(anns, model)

    kept = settle(ann, anns, bobs, [12], [3])
    found = settling.find_differences(ann, kept, bobs)
    assert (found.unsettled.tolist(), found.n_settled) == ([14, 15], 1)
    bobs = correct(empty, "bob", model, {12: 4})
    assert settling.find_differences(ann, kept, bobs).unsettled.tolist() == [12, 14, 15]


def test_a_settlement_applies_once_is_undone_whole_and_never_overwrites_unseen_work(empty, night):
    anns = correct(empty, "ann", None, {range(40): 2})
    bobs = correct(empty, "bob", None, {range(40): 2, 3: 0, 4: 0, 9: -1})
    ann = as_user(empty, "ann")
    for _ in range(2):
        settled = settle(ann, anns, bobs, [3, 4, 9], [0, 0, -1])
    assert settled.digest == bobs.digest == empty.store.scorings.all()[bobs.head.id].digest
    assert "epochs 4 to 5: W, epoch 10: Artefact" in str(empty.store.database.activity())
    assert scorers_of(empty, night)["ann"].stages.tolist() == [2] * 40
    with pytest.raises(InputError, match="since they were shown"):
        settle(ann, anns, bobs, [3], [2], "from an older page")
    ann.store.scorings.undo(anns.head)
    assert empty.store.scorings.all()[anns.head.id].digest == anns.digest
