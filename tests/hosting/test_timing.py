import pytest

import engine
from engine import InputError, Recipe
from engine.evaluation.estimate import estimate_seconds
from engine.jobs import timing
from engine.jobs.timing import describe, expected_seconds, learning, remember


def run_of(classifier, **fields):
    return {"recipe": {"classifier": {"name": classifier}, **fields}}


def teach(workspace, kind, arguments, times_slower):
    work = describe(workspace, kind, arguments)
    remember(workspace, work, work.rough_seconds * times_slower)


def correction(workspace, kind, arguments):
    return expected_seconds(workspace, kind, arguments) / describe(workspace, kind, arguments).rough_seconds


@pytest.mark.parametrize(
    ("kind", "arguments"),
    [
        ("evaluate", run_of("lda")),
        ("select", {"recipe": {"selector": {"name": "mrmr"}}}),
        ("train", run_of("ensemble") | {"name": "m"}),
        ("extract", {"recipe": {"families": ["modwt"]}}),
        ("study", {"name": "stage-pairs", "recipe": None, "options": {}, "shared": {}}),
    ],
)
def test_each_kind_starts_from_the_formula_and_learns_from_one_job(demo, kind, arguments):
    assert correction(demo, kind, arguments) == 1
    teach(demo, kind, arguments, 4)
    assert correction(demo, kind, arguments) == pytest.approx(4, rel=0.05)


def test_a_job_that_was_never_run_follows_the_most_similar_ones(demo):
    teach(demo, "evaluate", run_of("random-forest"), 4)
    teach(demo, "evaluate", run_of("lightgbm"), 0.25)
    unseen = {"channels": ["EEG", "EOG"], "hmm": True}
    assert 2 < correction(demo, "evaluate", run_of("random-forest", **unseen)) <= 4
    assert 0.25 <= correction(demo, "train", run_of("lightgbm", **unseen) | {"name": "m"}) < 0.5


def test_newer_jobs_replace_older_ones(demo, monkeypatch):
    monkeypatch.setattr(timing, "_KEPT", 8)
    for times_slower in [10] * 5 + [2] * 5:
        teach(demo, "evaluate", run_of("lda"), times_slower)
    assert correction(demo, "evaluate", run_of("lda")) == pytest.approx(2, rel=0.05)
    assert len(timing._timings(demo.folder)) == 8


def test_a_field_that_recipes_gain_changes_nothing_until_it_is_used():
    class Later(Recipe):
        tolerance: float = 0
        reviewer: str = ""

    assert timing._traits(Later(hmm=True)) == timing._traits(Recipe(hmm=True))
    assert timing._traits(Later(tolerance=0.1, reviewer="ann")) == {"tolerance": "0.1"}


def test_no_name_is_kept_and_a_failed_job_teaches_nothing(demo):
    recipe = {
        "name": "for demo-01",
        "cohort": {"without": ["demo-02"]},
        "protocol": {"name": "set-aside", "test": ["demo-03"]},
    }
    file = demo.folder / timing.FILE_NAME
    with pytest.raises(MemoryError), learning(demo, "evaluate", {"recipe": recipe}):
        raise MemoryError
    assert not file.exists()
    file.write_text("damaged")
    with learning(demo, "train", {"recipe": recipe, "name": "model of demo-04"}):
        pass
    with learning(demo, "evaluate", {"recipe": recipe}):
        pass
    assert "set-aside" in file.read_text() and "demo" not in file.read_text()


def test_it_fails_as_the_formula_does(empty):
    with pytest.raises(InputError) as rough:
        estimate_seconds(empty, Recipe())
    with pytest.raises(InputError) as learned:
        expected_seconds(empty, "evaluate", {"recipe": {}})
    assert str(learned.value) == str(rough.value)


def test_training_is_expected_to_be_quicker_once_its_run_is_saved(demo):
    before = expected_seconds(demo, "train", {"recipe": {}, "name": "m"})
    engine.evaluate(demo, Recipe())
    assert expected_seconds(demo, "train", {"recipe": {}, "name": "m"}) < before
