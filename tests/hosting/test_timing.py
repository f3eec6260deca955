import json

import pytest

import engine
from engine import InputError, Recipe
from engine.evaluation.estimate import run_seconds
from engine.jobs import timing
from engine.jobs.kinds.analyses import EvaluateRecipe, ExtractFeatures, RunStudy, SelectFeatures
from engine.jobs.kinds.importing import AddDemo
from engine.jobs.kinds.scoring import TrainModel
from engine.jobs.timing import (
    JobDuration,
    correction_factor,
    expected_seconds,
    record_duration,
    recording_duration,
)

EVALUATE = EvaluateRecipe(recipe={})


def record(folder, kind, estimated, actual):
    record_duration(folder, kind, JobDuration(estimated_seconds=estimated, actual_seconds=actual))


def test_each_kind_starts_from_its_formula_and_has_a_factor_of_its_own(demo):
    requests = [
        EVALUATE,
        SelectFeatures(recipe={"selector": {"name": "mrmr"}}),
        TrainModel(recipe={"classifier": {"name": "ensemble"}}, name="m"),
        ExtractFeatures(recipe={"families": ["modwt"]}),
        RunStudy(name="stage-pairs"),
    ]
    for request in requests:
        by_formula = request.estimate_seconds(demo)
        assert expected_seconds(demo, request) == by_formula > 0
        record(demo.folder, request.kind, 600, 2400)
        assert expected_seconds(demo, request) == pytest.approx(4 * by_formula, rel=0.05)


def test_a_brief_job_moves_the_factor_less_than_a_long_one(tmp_path):
    record(tmp_path, "evaluate", 1, 4)
    assert correction_factor(tmp_path, "evaluate") == pytest.approx(14 / 11)
    record(tmp_path, "evaluate", 989, 486)
    assert correction_factor(tmp_path, "evaluate") == pytest.approx(0.5)


def test_newer_jobs_replace_older_ones(tmp_path):
    for actual in [1000] * 5 + [200] * 20:
        record(tmp_path, "evaluate", 100, actual)
    assert correction_factor(tmp_path, "evaluate") == pytest.approx(2, rel=0.01)
    assert len(json.loads((tmp_path / timing.FILE_NAME).read_text())["evaluate"]) == 20


def test_no_name_is_stored_and_a_job_that_fails_or_has_no_formula_is_not_recorded(demo):
    recipe = {
        "name": "for demo-01",
        "cohort": {"without": ["demo-02"]},
        "protocol": {"name": "set-aside", "test": ["demo-03"]},
    }
    file = demo.folder / timing.FILE_NAME
    with pytest.raises(MemoryError), recording_duration(demo, EvaluateRecipe(recipe=recipe)):
        raise MemoryError
    with recording_duration(demo, AddDemo()):
        pass
    assert not file.exists()
    for request in (TrainModel(recipe=recipe, name="model of demo-04"), EvaluateRecipe(recipe=recipe)):
        with recording_duration(demo, request):
            pass
    assert list(json.loads(file.read_text())) == ["train", "evaluate"]
    assert "demo" not in file.read_text()


@pytest.mark.parametrize(
    "content",
    [
        "damaged",
        '{"evaluate": [{"estimated_seconds": -10, "actual_seconds": 1}]}',
        '{"evaluate": [{"estimated_seconds": 1, "actual_seconds": Infinity}]}',
        # As release 4acb46a writes it.
        '[{"traits":{"kind":"evaluate"},"rough_seconds":0.6,"extracting":0.0,"seconds":90.0}]',
    ],
)
def test_a_file_in_another_format_is_ignored_and_then_replaced(tmp_path, content):
    (tmp_path / timing.FILE_NAME).write_text(content)
    assert correction_factor(tmp_path, "evaluate") == 1
    record(tmp_path, "evaluate", 10, 30)
    assert correction_factor(tmp_path, "evaluate") == 2


def test_the_corrected_estimate_fails_as_the_formula_does(empty):
    with pytest.raises(InputError) as by_formula:
        run_seconds(empty, Recipe())
    with pytest.raises(InputError) as corrected:
        expected_seconds(empty, EVALUATE)
    assert str(corrected.value) == str(by_formula.value)


def test_training_is_expected_to_be_quicker_once_its_run_is_saved(demo):
    request = TrainModel(recipe={}, name="m")
    before = expected_seconds(demo, request)
    engine.evaluate(demo, Recipe())
    assert expected_seconds(demo, request) < before
