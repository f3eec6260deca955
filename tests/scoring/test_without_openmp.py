"""Without OpenMP, importing LightGBM raises the dynamic loader's OSError. These tests imitate that."""

import sys

import pytest

import engine
from engine import InputError, Recipe
from engine.jobs.kinds.scoring import ScoreNights
from engine.staging.starter import pretrained
from engine.staging.starter.cached import not_yet_staged, starter_probabilities
from engine.support.parallel import no_progress
from tests.support import cli_here

MESSAGE = r"^LightGBM: .*libgomp\.so\.1.* OpenMP.*apt install libgomp1.*brew install libomp"


class FailingLoader:
    def find_spec(self, name, path=None, target=None):
        if name == "lightgbm":
            raise OSError("libgomp.so.1: cannot open shared object file: No such file or directory")


@pytest.fixture
def remove_openmp(monkeypatch):
    def remove():
        for name in list(sys.modules):
            if name.partition(".")[0] == "lightgbm":
                monkeypatch.delitem(sys.modules, name)
        monkeypatch.setattr(sys, "meta_path", [FailingLoader(), *sys.meta_path])
        pretrained._classifier.cache_clear()

    return remove


@pytest.mark.parametrize("classifier", ["lightgbm", "ensemble"])
def test_training_boosted_trees_names_the_remedy(demo, remove_openmp, classifier):
    remove_openmp()
    with pytest.raises(InputError, match=MESSAGE):
        engine.evaluate(demo, Recipe(classifier={"name": classifier}))


def test_scoring_several_nights_with_the_starter_stops_at_one_message(demo, remove_openmp, tmp_path):
    remove_openmp()
    with pytest.raises(InputError, match=MESSAGE):
        cli_here(demo.folder, "score", demo.demo, "--out", tmp_path / "scored")
    with pytest.raises(InputError, match=MESSAGE):
        ScoreNights(model=None, recordings=["demo-01", "demo-02"]).run(demo, no_progress)


def test_the_failure_is_not_cached_as_a_night_that_the_starter_cannot_stage(demo, remove_openmp):
    remove_openmp()
    recordings = list(demo.store.cohort.recordings().values())
    with pytest.raises(InputError, match=MESSAGE):
        starter_probabilities(demo, recordings)
    assert not_yet_staged(demo, recordings) == recordings


def test_a_model_that_includes_the_starter_does_not_score_without_it(demo, remove_openmp):
    engine.train(demo, Recipe(with_starter=True, cohort={"people": ["demo-01", "demo-02"]}), "joint")
    remove_openmp()
    with pytest.raises(InputError, match=MESSAGE):
        ScoreNights(model="joint", recordings=["demo-03"]).run(demo, no_progress)
