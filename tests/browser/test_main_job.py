import re
import shutil

import engine
from engine.importing.deletion import delete_person
from engine.jobs.queue import Queue
from engine.scoring.review import review_order
from engine.store.results import SavedRun
from tests.making import write_night
from tests.serving import serving


def without_demo(workspace):
    (Queue(workspace.folder).folder / "started-before").touch()
    return workspace.folder


def test_trouble_gets_a_message_and_the_rest_is_kept(empty, tmp_path, user_of):
    lab = tmp_path / "lab"
    write_night(lab, "first", stages=[0, 2, 4] * 10)
    (lab / "first.txt").write_text("0\n2\n5\n" * 10)
    (lab / "broken.edf").write_bytes((lab / "first.edf").read_bytes()[:400])
    with serving(without_demo(empty)) as server:
        user = user_of(server.url)
        user.open("cohort?cohort=add&source=upload")
        user.upload(*lab.iterdir())
        user.press("Preview the import")
        user.sees(re.compile(r"^broken.edf: its header lists"))
        user.sees("What do the codes in first.txt mean?")
        user.pick("Coding convention", "ISRUC")
        user.press("Use these codes")
        user.work("Import 1 night")
        user.go("Evaluation")
        user.work("Run")
        user.sees("it has a single subject")
        engine.import_recordings(empty, [write_night(tmp_path, "second", seed=1, stages=[0, 2, 4] * 10)])
        user.work("Run")
        user.sees("Nobody in this cohort has N3")
        user.open(
            f"features?recipe={engine.Recipe(drop=['EEG/band_power'], families=['band_power']).to_link()}"
        )
        user.sees("No feature is kept")
        user.go("Evaluation")
        user.sees("Keep at least one on the Features page")
        assert user.metric("People") == "2"


def test_from_a_confusion_cell_to_a_scored_reviewed_and_reported_night(demo, tmp_path, user_of):
    new = shutil.copy(demo.demo / "demo-04-PSG.edf", tmp_path / "tonight.edf")
    delete_person(demo, "demo-04")
    run = engine.evaluate(demo, "fast")
    with serving(demo.folder) as server:
        user = user_of(server.url)
        user.open("evaluation")
        user.mark("Automatic: N2; Scorer: N2")
        user.sees(f"{run.confusion[2, 2]} N2 epochs predicted as N2")
        user.press("Open the first")
        user.sees("Why N2 and not")
        epoch = int(user.page.locator("#traces").get_attribute("data-epoch"))
        for key in ("ArrowRight", "ArrowRight", "ArrowRight", "ArrowLeft"):
            user.page.keyboard.press(key)
        user.settle()
        user.page.locator(f'#traces[data-epoch="{epoch + 2}"]').wait_for()

        user.go("Score")
        user.press("Train a model")
        user.press("Train")
        user.sees("it has no name")
        user.fill("Name of the model", "Lab model")
        user.page.keyboard.press("Enter")
        user.work("Train")
        user.sees(f"Kappa {run.summary()['kappa']:.3f}")
        user.upload(new)
        user.work("Score")
        user.press("Review and report")
        user.click("Review and correct")
        user.click("Least certain next")
        for key in "3rwu":
            user.page.keyboard.press(key)
        user.settle()
        user.sees("2 reviewed")
        automatic, corrected = (
            demo.store.scorings.with_probabilities(s.head.id) for s in demo.store.scorings.of("tonight")
        )
        made = demo.store.scorings.corrections(corrected.head.id)
        assert made[0].epoch == review_order(automatic, demo.store.cohort.recording("tonight"))[0]
        assert corrected.stages[[each.epoch for each in made]].tolist() == [3, 4]
        assert (automatic.stages == automatic.probabilities.argmax(axis=1)).all()
        user.click("Sleep report and downloads")
        assert b"corrected by" in user.download("Report (HTML)")
        assert demo.store.database.activity()[0][2:] == ("exported", "tonight-report.html")


def test_a_study_and_people_set_aside(demo, user_of):
    with serving(demo.folder) as server:
        user = user_of(server.url)
        user.open("studies")
        user.click("Which features tell N1 from REM?")
        user.work("Run the study")
        user.sees("N1 vs REM is best told by")
        assert user.download("Table (CSV)").startswith(b"pair,feature,cohen_d")
        user.go("Features")
        user.click("Set people aside")
        user.press("Choose 20 % at random")
        user.sees("leaving out each of 3 people")
        user.work("Run the final test")
        user.sees("They have been tested")
        assert user.button("Run the final test").is_disabled()
        (tested,) = demo.store.saved.of_kind(SavedRun)[0].recipe.protocol.test
        user.pick("People", "demo-02" if tested == "demo-01" else "demo-01")
        user.sees("1 of them took part in an earlier final test")
        assert "Kappa in the final test" not in user.text

        user.click("Save this recipe")
        user.fill("Name", "Without two")
        user.press("Save")
        user = user_of(server.url)
        user.open("studies")
        user.pick("Recipe", "Without two")
        user.go("Score")
        user.press("Train a model")
        user.pick("Train from", "Without two")
        user.sees("The people set aside stay left out")
        user.go("Features")
        user.pick("Recipe", "Without two")
        user.sees("Set aside: 2 people")
        user.sees("leaving out each of 2 people")
