"""Trained models: their files, their warnings, and the explanation of their predictions."""

import io
import json
import zipfile
from unittest import mock

import edfio
import numpy as np
import pytest

import engine
from engine import InputError, Recipe, load_recipe
from engine.classifiers import CLASSIFIERS
from engine.evaluation import metrics
from engine.evaluation.runs import load_dataset
from engine.recordings.hypnograms import read_hypnograms
from engine.scoring import model_file
from engine.scoring.contributions import feature_contributions
from engine.scoring.training import import_model, load_model
from engine.staging.channel_fit import fit_channel_sets
from engine.staging.model import Model
from engine.staging.signals import stored_signals
from engine.store.results import ModelCard, SavedModel
from tests.making import Trace, write_edf
from tests.support import cli_here

WITHOUT_ONE = load_recipe("fast").changed(cohort={"without": ["demo-04"]})


def rewritten(source, target, change):
    signals = [change(signal.label, signal.data) for signal in edfio.read_edf(source).signals[:8]]
    return write_edf(
        target, [Trace(*trace, physical=(-9999, 9999)) for trace in signals if trace], record_seconds=30
    )


@pytest.mark.parametrize("name", CLASSIFIERS)
def test_a_model_predicts_the_same_from_its_file(demo, name):
    recipe = Recipe(
        classifier={"name": name},
        selector={"name": "pca", "count": 6},
        hmm=True,
        cohort={"people": ["demo-01"]},
    )
    card = engine.train(demo, recipe, "m")
    dataset = load_dataset(demo, recipe)
    fresh = Model(ModelCard(**card), fit_channel_sets(dataset, recipe))
    stored = load_model(demo, "m")[1]
    np.testing.assert_array_equal(
        *(model.fits[0].stager_.predict_proba(dataset.rows.X) for model in (fresh, stored))
    )


def test_a_new_night_is_scored_as_loso_scored_it_in_another_lab(demo, empty):
    card = engine.train(demo, WITHOUT_ONE, "ours")
    content = demo.store.saved.model_file(demo.store.saved.find(SavedModel, "ours"))
    assert card["n_subjects"] == 3
    assert card["loso"]["kappa"] > 0
    assert b"demo-0" not in zipfile.ZipFile(io.BytesIO(content)).read("model.json")
    import_model(empty, content, "file", "theirs")
    scored_night = engine.score_file(empty, demo.demo / "demo-04-PSG.edf", "theirs")
    held_out = engine.evaluate(demo, "fast").predictions[3]
    assert not scored_night.warnings
    np.testing.assert_allclose(scored_night.scoring.probabilities, held_out.probabilities, atol=5e-3)


def test_a_model_warns_about_a_night_that_is_unlike_its_training_set(demo, tmp_path):
    engine.train(demo, WITHOUT_ONE, "m")
    new = demo.demo / "demo-04-PSG.edf"

    def warnings(path):
        return " ".join(engine.score_file(demo, path, "m").warnings)

    assert "training set" in warnings(demo.demo / "demo-01-PSG.edf")
    only_c4 = rewritten(new, tmp_path / "c4.edf", lambda label, data: label == "C4-A1" and (label, data))
    assert "C4-M1 stands in" in warnings(only_c4)
    assert "lacks E1-M2" in warnings(only_c4)
    assert "outside the training range" not in warnings(only_c4)
    assert "outside the training range" in warnings(
        rewritten(new, tmp_path / "loud.edf", lambda label, data: (label, 5 * data))
    )
    with pytest.raises(InputError, match="the model needs C3-M2"):
        warnings(rewritten(new, tmp_path / "eyes.edf", lambda label, data: "OC" in label and (label, data)))


@pytest.mark.parametrize("name", ["fast", "best"])
def test_hours_of_wake_at_either_end_do_not_spoil_a_real_night(real, shared, tmp_path, name):
    others = [person for person in real.store.cohort.people() if person != "SC404"]
    recipe = load_recipe(name).changed(cohort={"people": others})
    dataset = load_dataset(real, recipe)
    card = engine.train(real, "fast", "card") | {"recipe": recipe.model_dump(mode="json")}
    (tmp_path / "model").write_bytes(
        model_file.pack(Model(ModelCard(**card), fit_channel_sets(dataset, recipe)))
    )
    source = shared / "sleep-edf-5s/SC4042E0-PSG.edf"
    stages = read_hypnograms(source.with_name("SC4042EC-Hypnogram.edf"), epoch_seconds=5)[0].stages
    epochs = edfio.read_edf(source).signals[0].data.reshape(-1, 500)
    wake = np.resize(epochs[stages == 0], (720, 500))  # six hours of the night's own wake
    padded = write_edf(tmp_path / "padded.edf", [Trace("EEG Fpz-Cz", np.r_[wake, epochs, wake].ravel())])
    original, extended = (
        engine.score_file(real, path, tmp_path / "model").scoring.stages for path in (source, padded)
    )
    kappas = [
        metrics.kappa(metrics.confusion(stages, predicted, 5)) for predicted in (original, extended[720:-720])
    ]
    assert kappas[1] > max(0.65, kappas[0] - 0.02)
    assert (np.r_[extended[:720], extended[-720:]] == 0).mean() > 0.85


def test_score_unpacks_a_model_once_for_all_its_files(demo, tmp_path):
    engine.train(demo, Recipe(), "m")
    files = [demo.demo / f"demo-0{number}-PSG.edf" for number in (1, 2)]
    with mock.patch("engine.scoring.training.unpack", wraps=model_file.unpack) as unpack:
        result = cli_here(demo.folder, "score", *files, "--model", "m", "--out", tmp_path / "scored")
    assert len(result["nights"]) == 2
    assert unpack.call_count == 1


def test_the_contributions_in_a_linear_model_are_its_weights_times_the_values(demo):
    engine.train(demo, Recipe(), "m")
    model = load_model(demo, "m")[1]
    recording = demo.store.cohort.recording("demo-01")
    inputs = model.inputs(stored_signals(demo, recording))
    stager = inputs.fit.stager_
    contributions = stager.front_.transform(inputs.X)[50] * (stager.classifier_.weights_ @ [-1, 0, 1, 0, 0])
    table = feature_contributions(model, inputs, 50, 2, 0).drop_duplicates("feature")
    np.testing.assert_allclose(table["contribution"], np.sort(contributions)[::-1][:5], rtol=1e-2)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda stored: stored.update(format=99), "format 99"),
        (lambda stored: stored["variants"][0].update(part="os.system"), "not a whole"),
        (lambda stored: stored["variants"][0]["fitted"].update(__class__=1), "not a fitted value"),
        (lambda stored: stored["variants"][0]["fitted"]["means_"].update(dtype="O"), "does not hold numbers"),
        (lambda stored: stored["card"].pop("channels"), "not a whole"),
    ],
)
def test_a_model_file_holds_nothing_but_known_parts_and_numbers(demo, change, cause):
    engine.train(demo, Recipe(), "m")
    original = zipfile.ZipFile(
        io.BytesIO(demo.store.saved.model_file(demo.store.saved.find(SavedModel, "m")))
    )
    changed = io.BytesIO()
    stored = json.loads(original.read("model.json"))
    change(stored)
    with zipfile.ZipFile(changed, "w") as archive:
        for name in original.namelist():
            archive.writestr(name, json.dumps(stored) if name == "model.json" else original.read(name))
    with pytest.raises(InputError, match=cause):
        import_model(demo, changed.getvalue(), "file", "other")
