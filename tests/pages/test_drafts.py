"""The draft keeps what a user typed or dropped, whatever they click next."""

import shutil
from urllib.parse import parse_qs

import pytest
from streamlit.runtime.scriptrunner import StopException

import engine
from engine.cohort.inputs import resolve_inputs
from engine.jobs.queue import Queue
from pages.shared import draft

FIXED_COUNT = engine.Recipe(selector={"name": "mrmr", "count": 30}, protocol={"name": "grouped-k-fold"})


@pytest.fixture
def workspace(short_demo_folder, tmp_path):
    return engine.Workspace(shutil.copytree(short_demo_folder, tmp_path / "workspace"))


def draft_of(user):
    return engine.Recipe.from_link(parse_qs(user.query)["recipe"][0])


def queued(workspace):
    (job,) = Queue(workspace.folder).all()
    return job.request


def test_a_button_acts_on_the_number_that_arrives_with_its_click(workspace, user_of):
    user = user_of(workspace)
    for address, field, button, read in (
        ("selection?", "Number of features", "Select features", lambda job: job.recipe.selector.count),
        ("evaluation?", "Folds", "Run", lambda job: job.recipe.protocol.folds),
        ("cohort?cohort=add&source=sleep-edf&", "People", "Fetch Sleep-EDF", lambda job: job.people),
    ):
        user.open(f"{address}recipe={FIXED_COUNT.to_link()}")
        user.fill_and_press(field, 3, button)
        assert read(queued(workspace)) == 3, button
        shutil.rmtree(Queue(workspace.folder).folder)


def test_a_number_is_kept_when_the_click_stops_its_callback(workspace, user_of, monkeypatch):
    def stopped(**changes):
        raise StopException

    user = user_of(workspace)
    user.open(f"selection?recipe={FIXED_COUNT.to_link()}")
    count, click = user.field("Number of features"), user.button("Select features")
    with monkeypatch.context() as patches:
        patches.setattr(draft, "change", stopped)
        user.fill("Number of features", 3)
    user.send_number_and_click(count, 3, click)
    assert queued(workspace).recipe.selector.count == draft_of(user).selector.count == 3


@pytest.mark.parametrize("choice", ["drop", "keep"])
def test_a_dropped_type_stays_dropped_while_its_feature_set_is_off(short_demo, user_of, choice):
    everything = engine.Recipe(families=["band_power", "waveform"])
    types = sorted({column.type_key for column in resolve_inputs(short_demo, everything).columns})
    dropped = types.pop()
    recipe = everything.changed(**{choice: {"drop": [dropped], "keep": types}[choice]})
    user = user_of(short_demo)
    user.open(f"features?recipe={recipe.to_link()}")
    user.press("Feature sets.*")
    user.toggle_pill("Waveform")
    assert draft_of(user).families == ("band_power",)
    user.click("Keep")
    user.open(f"features?{user.query}")
    user.press("Feature sets.*")
    user.toggle_pill("Waveform")
    kept = {column.type_key for column in resolve_inputs(short_demo, draft_of(user)).columns}
    assert dropped.startswith("waveform") and kept == set(types)
