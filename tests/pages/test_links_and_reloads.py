"""What links and reloads keep, and what a page says of things that it cannot show."""

import json
import shutil

import pytest

import engine
from engine.cohort.inputs import resolve_inputs
from engine.domain.notices import Notice
from engine.domain.recipe import CohortFilter, Recipe
from engine.exploration.sample import select_sample
from engine.exploration.variables import variable_values
from engine.importing import editing
from engine.jobs.kinds.analyses import RunStudy
from engine.jobs.queue import Queue
from engine.store.results import SavedChoice, SavedRun
from tests.inline_jobs import run_queued_jobs
from tests.making import Trace, noise, some_stages, write_cohort, write_edf, write_night, write_stages
from tests.support import cli_inside

DIFFERS = "This result used different settings"


@pytest.fixture(scope="module")
def small_folder(tmp_path_factory):
    """Return a workspace of three people with two channels, and a fourth with 10 s epochs."""
    lab = tmp_path_factory.mktemp("links")
    workspace = engine.Workspace(lab / "workspace")
    engine.import_recordings(workspace, write_cohort(lab / "long", labels=("C3-M2", "O1-M2")))
    short = write_night(lab / "short", "Q01", seed=7)
    write_stages(short.with_suffix(".txt"), some_stages(120))
    engine.import_recordings(workspace, [short], epoch_seconds=10)
    return workspace.folder


@pytest.fixture
def small(small_folder, tmp_path):
    return engine.Workspace(shutil.copytree(small_folder, tmp_path / "small"))


def chosen(user, label):
    (box,) = [box for box in user.elements("selectbox") if box.label == label]
    return box.options[box.index]


def test_a_studys_link_keeps_its_settings_and_its_answer_is_marked_when_they_change(small, user_of):
    user = user_of(small)
    user.open("studies?question=stage-pairs")
    user.pick("Recipe", "Fast")
    user.pick("Stages", "N2 vs N3")
    user.work("Run the study")
    user.sees("The study used 3 nights of 3 people")
    result = user.query.partition("study=")[2].partition("&")[0]
    for query in (user.query, f"study={result}"):
        user.open(f"studies?{query}")
        assert chosen(user, "Stages") == "N2 vs N3" and DIFFERS not in user.text
        assert (chosen(user, "Recipe") == "Fast") == ("study_recipe" in query)
    user.pick("Stages", "W vs N1")
    user.open(f"studies?{user.query}")
    user.sees("It differs in: stages.")
    user.press("Use its settings")
    assert chosen(user, "Stages") == "N2 vs N3" and DIFFERS not in user.text


@pytest.mark.parametrize(
    ("study", "options", "label", "other", "difference"),
    [
        ("channels", {"montages": [["O1-M2"]]}, "A montage of your own", "C3-M2", "montage"),
        ("groups", {}, "Group by", "Diagnosis", "grouping"),
    ],
)
def test_every_option_of_a_study_marks_its_answer(small, user_of, study, options, label, other, difference):
    for name, sex in zip(("P01", "P02", "P03"), "FFM", strict=True):
        editing.set_person_attributes(small, name, {"sex": sex, "diagnosis": f"type {sex}"})
    result = engine.run_study(small, study, Recipe(families=("band_power",)), options=options)
    user = user_of(small)
    user.open(f"studies?study={result['id']}")
    assert DIFFERS not in user.text
    user.pick(label, other)
    user.sees(f"It differs in: {difference}.")


def test_a_study_of_an_earlier_release_opens_with_its_recipe_and_pair(small, user_of):
    recipe = Recipe(name="mine", families=("band_power",))
    study = engine.run_study(small, "stage-pairs", recipe, options={"pair": "N3 vs W"})
    with small.store.database.write() as connection:
        connection.execute(
            "UPDATE studies SET content = json_merge_patch(content, ?)", [json.dumps({"options": None})]
        )
    user = user_of(small)
    user.open(f"studies?study={study['id']}")
    assert (chosen(user, "Recipe"), chosen(user, "Stages")) == ("Linked: mine", "W vs N3")
    assert DIFFERS not in user.text


def test_a_jobs_result_is_opened_after_a_reload_and_a_second_run_says_why_it_is_quick(small, user_of):
    older = engine.evaluate(small, Recipe(task="sleep-wake"))
    user = user_of(small)
    user.open("evaluation?result=methods")
    user.press("Run")
    user.press("Run")
    user.sees("This is already under way")
    user.open(f"activity?{user.query}")
    run_queued_jobs(small.folder)
    user.open(f"evaluation?{user.query}")
    newest = small.store.saved.of_kind(SavedRun)[0]
    assert newest.id != older.id and f"run={newest.id}" in user.query and "job=" not in user.query
    user.press("Run")
    user.sees("Nothing has changed since this was last run")


def test_a_failure_is_shown_after_a_reload_and_in_full_on_the_activity_page(small, user_of):
    job = Queue(small.folder).submit(
        small, RunStudy(name="stage-pairs", options={"pair": "W vs X"}), "*Mine*"
    )
    run_queued_jobs(small.folder)
    user = user_of(small)
    user.open(f"activity?job={job.id}-study")
    assert "is not a pair in this cohort" in user.elements("error")[0].value
    (table,) = user.elements("table")
    assert table.value["Outcome"][0].endswith("W vs REM\\.") and table.value["Job"][0] == "\\*Mine\\*"


def test_a_choice_that_is_named_like_a_preset_can_be_opened(small, user_of):
    for name in ("Fast", "fast", "Fast (saved)"):
        small.store.saved.add(
            SavedChoice(name=name, author="ann", recipe=Recipe(name=name, task="sleep-wake"))
        )
    user = user_of(small)
    user.open("evaluation")
    box = user.elements("selectbox")[0]
    assert len(set(box.options)) == len(box.options)
    for label in box.options[:3]:
        user._choose(user.elements("selectbox")[0], label.__eq__)
        assert chosen(user, "Recipe") == label and chosen(user, "Task") != "Five stages"


def test_a_person_left_out_and_a_channel_switched_off_are_described_truly(small, user_of):
    user = user_of(small)
    switched_off = Recipe(channels=("C3-M2", "O1-M2"), drop=("O1-M2/",))
    feature = "O1-M2/band_power.power_sigma1"
    user.open(f"features?subject=Q01&feature={feature}&recipe={switched_off.to_link()}")
    user.sees("left out here because its epochs last 10 s, and those in use last 30 s")
    user.sees("whose channel is switched off")
    assert "deleted" not in user.text
    with pytest.raises(engine.InputError, match="O1-M2 is switched off in the recipe"):
        engine.run_study(small, "channels", switched_off, options={"montages": [["O1-M2"]]})

    small.store.cohort.change("P01", excluded_channels=("O1-M2",))
    assert "their O1-M2 is switched off" in " ".join(resolve_inputs(small, switched_off).notes)
    for name in ("P02", "P03"):
        small.store.cohort.change(name, excluded_channels=("O1-M2",))
    notes = " ".join(resolve_inputs(small, switched_off).notes)
    assert "O1-M2 is switched off" in notes and "lacks" not in notes
    user.open("explore?explore=spectra&spectra=person&channel=O1-M2&subject=nobody")
    user.sees("“O1-M2”, which is switched off")
    user.sees("“nobody”, which is not here. It may have been deleted")
    with pytest.raises(engine.InputError, match="O1-M2 is switched off"):
        variable_values(select_sample(small, CohortFilter()), f"N2:{feature}")


def test_only_the_command_line_names_the_flag_for_units(empty, tmp_path):
    path = write_edf(tmp_path / "a.edf", [Trace("C3-M2", noise(60), unit="")])
    (warning,) = [text for text in engine.import_recordings(empty, [path]).warnings if "no unit" in text]
    assert "--" not in warning
    assert "--unit" in cli_inside(empty.folder, "inspect", path).stderr
    assert "--" not in Notice.from_stored("Override this in the channel mapping or with --unit.")
