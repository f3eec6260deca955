"""A result is current exactly while a new run would read the same data with the same methods."""

import shutil
import zipfile
from dataclasses import replace

import numpy as np
import pytest

import engine
from engine import InputError, Recipe, import_recordings
from engine.cohort.freshness import changes_since
from engine.cohort.provenance import first_starter_key
from engine.domain import provenance
from engine.evaluation.selection_report import select
from engine.features import preprocessing
from engine.features.families import FAMILIES
from engine.jobs.kinds.analyses import EvaluateRecipe
from engine.jobs.queue import Queue
from engine.jobs.request import ResultId
from engine.scoring.scorer import score_recording
from engine.scoring.training import load_model
from engine.sleep import measures
from engine.staging.stager import Staging
from engine.staging.starter import Starter, cached
from engine.store.results import SavedRun
from engine.support.errors import StoreBusyError
from tests.making import Trace, some_stages, staged_signal, write_cohort, write_edf, write_stages
from tests.support import ROOT

RECIPE = Recipe(channels=["C3-M2"], families=["band_power"], cohort={"within": {"tst_min": [1, None]}})
KINDS = {"model", "run", "selection", "study"}


@pytest.fixture
def analysed(built_once, tmp_path):
    def build(workspace):
        lab = workspace.folder.with_name("analysed-lab")
        write_cohort(lab, ["P01", "P02", "P03", "P04"], labels=["C3-M2"])
        (lab / "subjects.csv").write_text("subject,sex\nP01,F\nP02,F\nP03,M\nP04,M")
        import_recordings(workspace, [lab])
        engine.train(workspace, RECIPE, "m")
        select(workspace, RECIPE.changed(selector={"name": "mrmr", "count": 3}))
        engine.run_study(workspace, "groups", RECIPE)
        engine.run_study(workspace, "channels", RECIPE.changed(channels=["EEG"]))

    return engine.Workspace(shutil.copytree(built_once("analysed", build), tmp_path / "analysed"))


def marked(workspace):
    """Return the kinds of the results that are out of date, and the reasons."""
    changes = [(saved.kind, changes_since(workspace, saved)) for saved in workspace.store.saved.all()]
    return {kind for kind, reasons in changes if reasons}, {
        text for _, reasons in changes for text in reasons
    }


def raise_version(monkeypatch, method):
    if method in FAMILIES:
        monkeypatch.setitem(FAMILIES, method, replace(FAMILIES[method], version=FAMILIES[method].version + 1))
    elif method == "starter":
        monkeypatch.setattr(provenance, "STARTER_VERSION", provenance.STARTER_VERSION + 1)
    else:
        module = {"filters": preprocessing, "measures": measures}[method]
        monkeypatch.setattr(module, "VERSION", module.VERSION + 1)


def finished_job(workspace):
    queue = Queue(workspace.folder)
    job = queue.submit(workspace, EvaluateRecipe(recipe=RECIPE))
    queue.finish(job.id, ResultId(id=workspace.store.saved.of_kind(SavedRun)[0].id))
    return job


def is_answered_by(workspace, job):
    return Queue(workspace.folder).submit(workspace, job.request).id == job.id


def add_night(workspace, lab, *, label="C3-M2", seconds=30, scored=True):
    stages = some_stages(40, 9)
    path = write_edf(lab / "P09.edf", [Trace(label, staged_signal(stages, 9))])
    if scored:
        write_stages(path.with_suffix(".txt"), np.repeat(stages, 30 // seconds))
    assert import_recordings(workspace, [lab], epoch_seconds=seconds).imported


@pytest.mark.parametrize(
    ("method", "reason"),
    [
        ("filters", "the filters were corrected"),
        ("band_power", "the features of band_power were corrected"),
        ("measures", "the sleep measures that filter its cohort were corrected"),
    ],
)
def test_raising_a_version_marks_every_kind_of_result_and_runs_the_job_again(
    analysed, monkeypatch, method, reason
):
    job = finished_job(analysed)
    assert is_answered_by(analysed, job) and marked(analysed) == (set(), set())
    raise_version(monkeypatch, method)
    assert marked(analysed) == (KINDS, {reason})
    assert not is_answered_by(analysed, job)
    assert not engine.evaluate(analysed, RECIPE).summary()["out_of_date"]


def test_raising_the_filters_version_computes_every_channel_anew(analysed, monkeypatch):
    assert engine.extract(analysed, ["band_power"]) == 0
    raise_version(monkeypatch, "filters")
    assert engine.extract(analysed, ["band_power"]) == 4


@pytest.mark.parametrize("method", ["hjorth", "starter"])
def test_raising_the_version_of_an_unused_method_marks_nothing(analysed, monkeypatch, method):
    raise_version(monkeypatch, method)
    assert marked(analysed) == (set(), set())


@pytest.mark.parametrize("night", [{"seconds": 5}, {"label": "O1-M2"}, {"scored": False}], ids=str)
def test_a_night_that_a_new_run_would_leave_out_marks_nothing(analysed, lab, night):
    job = finished_job(analysed)
    add_night(analysed, lab, **night)
    assert marked(analysed) == (set(), set())
    assert is_answered_by(analysed, job)
    analysed.store.cohort.change("P09", trim_wake=True)
    assert marked(analysed) == (set(), set())
    assert engine.evaluate(analysed, RECIPE).summary()["n_subjects"] == 4


def test_a_result_without_a_hash_of_its_channels_is_judged_by_their_names(empty, lab):
    """Earlier releases stored none."""
    write_cohort(lab / "first", ["P01", "P02"], labels=["C3-M2", "O1-M2"])
    import_recordings(empty, [lab / "first"])
    run = engine.evaluate(empty, Recipe(families=["band_power"])).saved
    early = run.model_copy(update={"fingerprint": provenance.split_fingerprint(run.fingerprint)[0]})
    add_night(empty, lab, seconds=5)
    assert not changes_since(empty, early)
    assert changes_since(empty, early.model_copy(update={"channels": ("O1-M2",)})) == [
        provenance.OTHER_CHANNELS
    ]


def test_a_night_that_was_left_out_marks_a_result_once_it_would_be_used(analysed, lab):
    add_night(analysed, lab)
    assert marked(analysed) == (KINDS, {"1 night joined its cohort"})
    analysed.store.cohort.change("P09", excluded_channels=["C3-M2"])
    assert marked(analysed) == (set(), set())


def test_a_left_out_night_that_slows_a_channel_marks_the_result(empty, lab):
    """The features on offer follow the slowest rate of a channel in the cohort."""
    write_cohort(lab / "first", ["P01", "P02"], labels=["C3-M2", "O1-M2"])
    import_recordings(empty, [lab / "first"])
    recipe = Recipe(channels=["C3-M2", "O1-M2"], families=["band_power"])
    run = engine.evaluate(empty, recipe)
    stages = some_stages(40, 9)
    path = write_edf(lab / "P09.edf", [Trace("C3-M2", staged_signal(stages, 9)[::2], 50)])
    write_stages(path.with_suffix(".txt"), stages)
    import_recordings(empty, [path])
    assert changes_since(empty, run.saved) == [provenance.OTHER_CHANNELS]
    again = engine.evaluate(empty, recipe).saved
    assert again.n_subjects == 2 and again.n_features < run.saved.n_features


@pytest.mark.parametrize("store_format", [1, 2])
def test_results_of_earlier_releases_are_current_until_a_version_is_raised(
    tmp_path, monkeypatch, lab, store_format
):
    with zipfile.ZipFile(ROOT / f"tests/formats/format-{store_format}.zip") as archive:
        archive.extractall(tmp_path / "old")
    workspace = engine.Workspace(tmp_path / "old")
    add_night(workspace, lab)  # a real night is no part of a result on the demo
    notch = "the mains notch was corrected"
    assert marked(workspace)[1] <= ({notch} if store_format == 1 else set())
    for method in ("hjorth", "measures", "starter"):
        raise_version(monkeypatch, method)
    assert marked(workspace)[1] <= {notch}
    for method in ("band_power", "filters"):
        with monkeypatch.context() as raised:
            raise_version(raised, method)
            assert all(changes_since(workspace, saved) for saved in workspace.store.saved.all())


@pytest.fixture
def quick_starter(monkeypatch):
    """Replace the pretrained stager with one that raises what the list holds, and then answers."""
    failures = []

    def stage(self, signals):
        if failures:
            raise failures.pop()
        return Staging("five-stage", np.full((signals.recording.grid.count, 5), 0.2, np.float32))

    monkeypatch.setattr(Starter, "stage", stage)
    return failures


TIME_OUT = StoreBusyError("The store", "another process has held it for ten minutes", "Try again later.")


def test_a_time_out_is_not_cached_as_a_night_that_does_not_suit_the_starter(analysed, quick_starter):
    recordings = [analysed.store.cohort.recording("P01")]
    quick_starter.append(TIME_OUT)
    with pytest.raises(InputError, match="ten minutes"):
        cached.starter_probabilities(analysed, recordings)
    assert np.isfinite(cached.starter_probabilities(analysed, recordings)).all()


def test_a_night_that_does_not_suit_the_starter_is_tried_once(empty, lab):
    add_night(empty, lab, label="Chin EMG")
    recordings = [empty.store.cohort.recording("P09")]
    assert np.isnan(cached.starter_probabilities(empty, recordings)).all()
    assert not cached.not_yet_staged(empty, recordings)


def store_as_the_first_release(workspace, recording, value):
    block = cached._compute_block(workspace, recording)
    head = replace(block.head, key=first_starter_key(recording))
    workspace.store.features.add(
        recording, [replace(block, head=head, values=np.full_like(block.values, value))]
    )


def test_an_earlier_releases_empty_entry_is_tried_again_and_marks_its_run(analysed, quick_starter):
    skipped, staged = recordings = [analysed.store.cohort.recording(name) for name in ("P01", "P02")]
    store_as_the_first_release(analysed, skipped, np.nan)
    store_as_the_first_release(analysed, staged, 0.5)
    analysed.store.database.renew_revision()  # as when the upgraded server starts
    assert cached.not_yet_staged(analysed, recordings) == [skipped]
    run = engine.evaluate(analysed, RECIPE.changed(with_starter=True)).saved
    early_run = run.model_copy(update={"versions": {provenance.FILTERS: "2"}})
    assert [values[0, 0] for values in cached.starter_probabilities(analysed, recordings)] == [
        pytest.approx(0.2),
        0.5,
    ]
    assert not changes_since(analysed, run)
    assert changes_since(analysed, early_run) == [
        "the starter turned out to have skipped 1 night with an EEG"
    ]


@pytest.mark.parametrize("method", ["starter", "waveform"])
def test_the_starter_follows_its_own_version_and_those_of_its_features(
    analysed, quick_starter, monkeypatch, method
):
    run = engine.evaluate(analysed, RECIPE.changed(with_starter=True)).saved
    raise_version(monkeypatch, method)
    assert changes_since(analysed, run) == ["the starter was updated"]
    assert len(cached.not_yet_staged(analysed, list(analysed.store.cohort.recordings().values()))) == 4


def test_a_time_out_is_not_stored_as_a_scoring_without_the_starter(analysed, quick_starter):
    engine.train(analysed, RECIPE.changed(with_starter=True), "joined")
    quick_starter.append(TIME_OUT)
    with pytest.raises(InputError, match="ten minutes"):
        score_recording(analysed, *load_model(analysed, "joined"), analysed.store.cohort.recording("P01"))
    assert len(analysed.store.scorings.of("P01")) == 1
