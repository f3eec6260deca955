"""Pages place a notice by its code, so a new wording and the wording that a release stored both work."""

import shutil

import duckdb

import engine
from engine import InputError
from engine.cohort import inputs
from engine.domain.notices import Code, Notice
from tests.making import write_night


def warnings_in_view(user):
    return " ".join(warning.value for warning in user.elements("warning"))


def test_a_reworded_mistake_in_a_recipe_is_still_a_warning(demo, user_of, monkeypatch):
    reworded = Notice(Code.UNMATCHED_PATTERN, "Nobody is called Zed")
    monkeypatch.setattr(inputs, "unknown_people", lambda recipe, known: [reworded])
    run = engine.evaluate(demo, engine.Recipe(drop=("hjorth",)))
    user = user_of(demo)
    user.open(f"evaluation?run={run.id}")
    assert reworded in warnings_in_view(user)
    (minor,) = (note for note in run.notes if note.code is Code.OPTIMISTIC)
    user.sees(minor)
    assert minor[:20] not in warnings_in_view(user)


def test_a_mistake_that_a_release_stored_is_still_a_warning(demo, user_of):
    run = engine.evaluate(demo, engine.Recipe())
    stored = ["Matches nothing: Zed in the recipe", "Only one person has N1"]
    with duckdb.connect(demo.folder / "somnoscope.duckdb") as connection:
        connection.execute("UPDATE results SET notes = ?", [stored])
    user = user_of(engine.Workspace(shutil.copytree(demo.folder, demo.folder.with_name("copy"))))
    user.open(f"evaluation?run={run.id}")
    user.sees(stored[0])
    user.sees(stored[1])
    assert "Zed" in warnings_in_view(user) and stored[1] not in warnings_in_view(user)


def test_a_reworded_note_on_a_stale_scoring_is_still_a_warning(empty, lab, user_of):
    write_night(lab, "a")
    engine.import_recordings(empty, [lab])
    (scoring,) = empty.store.scorings.of("a")
    notes = (Notice(Code.OUT_OF_DATE, "Its data have changed"), Notice(Code.ALIGNMENT, "It was moved"))
    empty.store.scorings.add(scoring.with_head(id="stale", warnings=notes), "scored")
    user = user_of(empty)
    user.open("night?night=a&scoring=stale")
    user.sees(notes[1])
    assert notes[0] in warnings_in_view(user) and notes[1] not in warnings_in_view(user)


def test_the_channel_mapping_opens_whatever_the_remedy_says(empty, lab, user_of, monkeypatch):
    initialise = InputError.__init__

    def reworded(self, source, cause, remedy, **options):
        initialise(self, source, cause, "Name its channels.")

    monkeypatch.setattr(InputError, "__init__", reworded)
    write_night(lab, "a", labels=("Tilt",))
    user = user_of(empty)
    user.open("cohort?cohort=add")
    user.fill("Folder or file", lab)
    user.press("Preview the import")
    user.sees("Name its channels.")
    (editor,) = (fold for fold in user.elements("expander") if "a.edf" in fold.label.replace("\\", ""))
    assert editor.proto.expanded
