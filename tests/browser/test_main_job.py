"""From a cell of the confusion matrix to a new night that is scored, reviewed and reported."""

import shutil

import engine
from engine.importing.deletion import delete_person
from engine.scoring.review import review_order


def test_from_a_confusion_cell_to_a_scored_reviewed_and_reported_night(demo, tmp_path, serve, user_of):
    new_file = shutil.copy(demo.demo / "demo-04-PSG.edf", tmp_path / "tonight.edf")
    delete_person(demo, "demo-04")
    run = engine.evaluate(demo, "fast")
    user = user_of(serve(demo))
    user.open("evaluation")
    user.click_mark("Automatic: N2; Scorer: N2")
    user.sees(f"{run.confusion[2, 2]} N2 epochs predicted as N2")
    user.press("Open the first")
    user.sees("Why N2 and not")
    epoch = int(user.page.locator("#traces").get_attribute("data-epoch"))
    user.press_keys("ArrowRight", "ArrowRight", "ArrowRight", "ArrowLeft")
    user.page.locator(f'#traces[data-epoch="{epoch + 2}"]').wait_for()

    user.go("Score")
    user.press("Train a model")
    user.press("Train")
    user.sees("it has no name")
    user.fill("Name of the model", "Lab model")
    user.page.keyboard.press("Enter")
    user.work("Train")
    user.sees(f"Kappa {run.summary()['kappa']:.3f}")
    user.upload(new_file)
    user.work("Score")
    user.press("Review and report")
    user.click("Review and correct")
    user.click("Least certain next")
    for key in "3rwu":
        user.press_keys(key)
    user.sees("2 reviewed")
    scorings = demo.store.scorings
    automatic, corrected = (scorings.with_probabilities(each.head.id) for each in scorings.of("tonight"))
    corrected_epochs = [correction.epoch for correction in scorings.corrections(corrected.head.id)]
    assert corrected_epochs[0] == review_order(automatic, demo.store.cohort.recording("tonight"))[0]
    assert corrected.stages[corrected_epochs].tolist() == [3, 4]
    assert (automatic.stages == automatic.probabilities.argmax(axis=1)).all()
    user.click("Sleep report and downloads")
    assert b"corrected by" in user.download("Report (HTML)")
    assert demo.store.database.activity()[0][2:] == ("exported", "tonight-report.html")
