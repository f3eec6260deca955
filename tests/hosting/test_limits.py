import io
import json
import tracemalloc
import zipfile
from functools import partial

import pytest

import engine
from engine import InputError, Recipe
from engine.evaluation import limits
from engine.evaluation.limits import LimitError, check_limits
from engine.jobs.kinds.analyses import EvaluateRecipe, RunStudy, SelectFeatures
from engine.jobs.kinds.scoring import TrainModel
from engine.jobs.queue import Queue
from engine.scoring import model_file
from engine.scoring.training import import_model, load_model
from engine.staging.presets import PRESETS
from engine.store.results import SavedModel, SavedRun
from tests.support import ROOT, cli_here


def shifts(count):
    return [by for by in range(-count // 2, count // 2 + 1) if by]


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"context": {"shifts": shifts(400)}}, "400 shifts adds about 27,600 columns"),
        ({"context": {"smoothing": range(1, 61)}, "channels": ["EEG", "EOG"]}, "60 smoothing widths"),
        ({"context": {"shifts": shifts(40)}, "families": ["all"]}, "40 shifts"),
        ({"classifier": {"name": "random-forest", "options": {"trees": 100_000}}}, "trees is 100,000"),
        ({"classifier": {"name": "network", "options": {"first_layer": 50_000}}}, "first_layer is 50,000"),
        ({"classifier": {"name": "svm", "options": {"landmarks": 90_000}}}, "landmarks is 90,000"),
        ({"protocol": {"name": "epoch-k-fold", "folds": 10**6}}, "protocol.folds is 1,000,000"),
        ({"preprocessing": {"mains_hz": [50] * 500}}, "mains_hz is 500"),
    ],
)
def test_a_recipe_over_a_limit_is_read_but_refused_by_name_before_any_work(empty, fields, words):
    recipe = Recipe.parse({"name": "huge", **fields})
    with pytest.raises(InputError, match=f"Recipe huge: .*{words}.* the limit is"):
        engine.evaluate(empty, recipe)


def test_what_a_server_can_run_is_allowed():
    wide = {"channels": ["EEG"] * 30, "families": ["all"]}
    allowed = [
        *(preset.recipe for preset in PRESETS.values()),
        PRESETS["best"].recipe.changed(**wide),
        PRESETS["best"].recipe.changed(context={"shifts": shifts(60), "smoothing": [1, 2, 4, 8, 16, 32]}),
        Recipe().changed(context={"shifts": shifts(400)}, families=["hjorth"]),
        Recipe().changed(context={"shifts": shifts(400)}, keep=["C3-M2/amplitude.sd"]),
        Recipe().changed(protocol={"name": "grouped-k-fold", "folds": 10**6}),
        Recipe().changed(classifier={"name": "lightgbm", "options": {"rounds": 5000}}),
    ]
    assert [check_limits(recipe) for recipe in allowed] == [None] * len(allowed)


@pytest.mark.parametrize(
    "make_request",
    [EvaluateRecipe, SelectFeatures, partial(TrainModel, name="m"), partial(RunStudy, name="channels")],
)
def test_a_job_over_a_limit_never_joins_the_queue(demo, make_request):
    request = make_request(recipe={"context": {"shifts": shifts(400)}})
    with pytest.raises(LimitError, match="400 shifts"):
        Queue(demo.folder).submit(demo, request)
    assert Queue(demo.folder).all() == []


def test_a_run_and_a_model_stored_over_a_limit_still_open(demo, monkeypatch):
    recipe = Recipe.parse({"context": {"shifts": shifts(6)}})
    engine.train(demo, recipe, "m")
    monkeypatch.setattr(limits, "MAX_CONTEXT_COLUMNS", 1)
    with pytest.raises(LimitError):
        engine.evaluate(demo, recipe)
    assert engine.open_run(demo, demo.store.saved.of_kind(SavedRun)[0].id).summary()["n_subjects"] == 4
    assert load_model(demo, "m")[1].recipe.context == recipe.context


def sparse(path, megabytes):
    with path.open("wb") as file:
        file.truncate(megabytes * 2**20)
    return path


def test_huge_files_are_refused_by_name_without_being_read(demo, tmp_path):
    huge = sparse(tmp_path / "huge.somnoscope-model", 5000)
    night = next(demo.demo.glob("*.edf"))
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=r"huge.somnoscope-model: it is 5,000 MB.* 2,048 MB"):
            cli_here(demo.folder, "score", night, "--model", huge, "--out", tmp_path / "out.csv")
        with pytest.raises(InputError, match="it is 5,000 MB"):
            import_model(demo, huge, "huge")
        with pytest.raises(InputError, match="not a whole Somnoscope model"):
            import_model(demo, sparse(tmp_path / "film", 1500), "film")
        with pytest.raises(InputError, match=r"big.json: it is 20.0 MB, and the limit for a recipe is 1 MB"):
            cli_here(demo.folder, "evaluate", "--recipe", sparse(tmp_path / "big.json", 20))
        assert tracemalloc.get_traced_memory()[1] < 500 * 2**20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("entry", "megabytes", "words"),
    [("0.bin", 5000, "it unpacks to 5,000 MB"), ("model.json", 1000, "its description is 1,000 MB")],
)
def test_a_zip_that_unpacks_huge_is_refused_from_its_list_of_contents(empty, entry, megabytes, words):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name in ("0.bin", "model.json"):
            archive.writestr(name, "{}")
        archive.getinfo(entry).file_size = megabytes * 2**20
    with pytest.raises(InputError, match=f"theirs: {words}, and the limit"):
        import_model(empty, content.getvalue(), "theirs")


def test_a_small_model_file_cannot_ask_for_much_memory(demo, monkeypatch):
    engine.train(demo, Recipe(), "m")
    original = zipfile.ZipFile(
        io.BytesIO(demo.store.saved.model_file(demo.store.saved.find(SavedModel, "m")))
    )
    changes = {
        "used twice": lambda stored: stored.update(variants=stored["variants"] * 1000),
        "more columns than": lambda stored: stored["card"]["recipe"]["context"].update(shifts=[1] * 10_000),
    }
    for words, change in changes.items():
        stored = json.loads(original.read("model.json"))
        changed = io.BytesIO()
        change(stored)
        with zipfile.ZipFile(changed, "w") as archive:
            for name in original.namelist():
                archive.writestr(name, json.dumps(stored) if name == "model.json" else original.read(name))
        with pytest.raises(InputError, match=words):
            import_model(demo, changed.getvalue(), "file", "other")
    monkeypatch.setattr(model_file, "MAX_MODEL_MB", 0)
    with pytest.raises(InputError, match="too large: it unpacks to"):
        engine.train(demo, Recipe(), "too large")


def test_the_docs_state_each_options_limit():
    rows = (ROOT / "docs/hosting.md").read_text().splitlines()
    for option, limit in limits.MAX_OPTIONS.items():
        assert any(f"`{option}`" in row and row.endswith(f"| {limit:,} |") for row in rows), option
