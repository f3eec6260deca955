"""Caches are bounded, keep what a change does not touch, and never serve what it does."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from engine.cohort.night_table import night_table
from engine.importing import editing
from engine.store.records import Fact
from engine.support.cache import Cache


def test_a_cache_evicts_the_least_recently_used_entry():
    cache = Cache(2)
    for key in "abac":
        cache.get(key, 1, lambda: "first")
    assert len(cache) == 2
    assert [cache.get(key, 1, lambda: "again") for key in "acb"] == ["first", "first", "again"]


def test_a_new_version_replaces_its_own_entry_only():
    cache = Cache(2)
    cache.get("other", 0, lambda: "kept")
    assert [cache.get("edited", version, version.__str__) for version in range(3)] == ["0", "1", "2"]
    assert cache.get("other", 0, pytest.fail) == "kept"


def test_a_failure_is_not_cached():
    cache = Cache(2)
    with pytest.raises(ZeroDivisionError):
        cache.get("key", 1, lambda: 1 / 0)
    assert cache.get("key", 1, lambda: "computed") == "computed"


def test_threads_get_their_own_values_within_the_bound():
    cache = Cache(5)

    def get(number):
        return cache.get(number % 7, number % 3, lambda: (number % 7, number % 3))

    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(get, range(2000))) == [(number % 7, number % 3) for number in range(2000)]
    assert len(cache) == 5


def test_only_the_members_that_changed_are_computed_again():
    cache = Cache(1)
    cache.get_each("rows", {"a": 1, "b": 1, "c": 1}, lambda names: dict.fromkeys(names, "old"))
    values = cache.get_each("rows", {"d": 1, "b": 2, "a": 1}, lambda names: dict.fromkeys(names, "new"))
    assert list(values.items()) == [("d", "new"), ("b", "new"), ("a", "old")]


def reference(workspace, name):
    return workspace.store.scorings.reference_of(workspace.store.cohort.recording(name))


def test_a_correction_spares_whatever_does_not_depend_on_it(demo):
    store = demo.store
    other_copy = store.scorings.correct(reference(demo, "demo-02"), 3, 4)

    def cached():
        return [
            store.cohort.people(),
            store.cohort.flags("demo-01"),
            store.features.stored_blocks(),
            store.saved.all(),
            store.notes.of("demo-01"),
            store.scorings.corrections(other_copy),
            store.summaries.flagged_shares(),
            night_table(demo),
        ]

    before = cached()
    copy = store.scorings.correct(reference(demo, "demo-01"), 5, 4)
    assert [old is new for old, new in zip(before, cached(), strict=True)] == [True] * len(before)
    assert [correction.epoch for correction in store.scorings.corrections(copy)] == [5]


def test_a_correction_of_the_reference_and_its_undoing_are_seen_at_once(demo):
    def wake_minutes():
        return night_table(demo).frame.loc["demo-01", "w_min"]

    scorings = demo.store.scorings
    first, second = (reference(demo, "demo-01").stages == 2).nonzero()[0][:2].tolist()
    editing.set_reference(demo, "demo-01", scorings.correct(reference(demo, "demo-01"), first, 0))
    before = wake_minutes()
    scorings.correct(reference(demo, "demo-01"), second, 0)
    assert wake_minutes() == before + 0.5
    scorings.undo(reference(demo, "demo-01").head)
    assert wake_minutes() == before


def test_a_write_by_an_earlier_release_is_seen_in_every_scope(demo):
    """It replaces only the first eight bytes of the revision file."""
    demo.store.notes.write(demo.store.cohort.recording("demo-01"), None, "Before")
    assert [note.text for note in demo.store.notes.of("demo-01")] == ["Before"]
    with demo.store.database.write(revises=False) as connection:
        connection.execute("UPDATE notes SET text = 'After'")
    with (demo.folder / "revision").open("r+b") as file:
        file.write(b"12345678")
    assert [note.text for note in demo.store.notes.of("demo-01")] == ["After"]


def test_a_store_that_was_copied_without_its_revision_file_is_cached_and_fresh(demo):
    (demo.folder / "revision").unlink()
    assert night_table(demo) is night_table(demo)
    demo.store.cohort.change("demo-01", attributes={"dose": Fact(value=2.0, source="typed")})
    assert night_table(demo).frame.loc["demo-01", "dose"] == 2
