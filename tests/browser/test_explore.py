"""The Explore page, on real hypnograms and signals and on the demo."""

import io
import shutil

import pandas as pd
from PIL import Image

import engine
from tests.browser.test_main_job import without_demo
from tests.making import write_cohort, write_night
from tests.serving import serving
from tests.support import sql


def copy_of(workspace, tmp_path):
    return engine.Workspace(shutil.copytree(workspace.folder, tmp_path / "copy"))


def test_age_and_temazepam_on_sleep_edf(sleep_edf, tmp_path, user_of):
    with serving(without_demo(copy_of(sleep_edf, tmp_path))) as server:
        user = user_of(server.url)
        user.open("explore")
        user.sees("197 nights of 100 people")
        user.pick("Sort by", "Age")
        user.shot("explore-nights")
        picture = Image.open(io.BytesIO(user.download("PNG"))).convert("RGB")
        assert (0, 158, 115) in {colour for _, colour in picture.getcolors(10**7)}
        user.press("Compare")
        user.press("Filter")
        user.pick("Filter by", "Study")
        user.page.keyboard.press("Escape")
        user.box("Study").press("Backspace")
        user.settle()
        user.shot("explore-filter")
        user.click("Only nights where Study is cassette")
        user.sees("rho -0.413")
        user.sees("78 people; p < 0.001")
        user.shot("explore-age")
        assert len(pd.read_csv(io.BytesIO(user.download("CSV")))) == 78
        assert b"Study is cassette" in user.download("SVG")

        colleague = user_of(server.url)
        colleague.open(user.page.url)
        colleague.sees("rho -0.413")

        user.press("Clear the filter")
        user.pick("Measure", "Total sleep time")
        user.pick("Compare by", "Treatment")
        user.sees("14.6 min higher with treatment temazepam")
        user.sees("22 people, paired")
        user.shot("explore-paired")
        user.press("All measures")
        user.pick("Compare by", "Age")
        user.shot("explore-screen")
        user.mark("label: N1 share")
        user.sees("N1 share rises with age")
        user.press("Spectra")
        user.sees("hypnograms but no signals")
        user.press("Measures")
        user.shot("explore-measures")
        for table in ("Summary and definitions", "Transitions", "Table 1"):
            user.press(table)
            user.shot(f"explore-{table[:5]}")
        assert b"Table 1" in user.download("Printable report")


def test_dod_scorers_and_their_consensus(dod, tmp_path, user_of):
    workspace = copy_of(dod, tmp_path)
    with serving(without_demo(workspace)) as server:
        user = user_of(server.url)
        user.open("explore?explore=scorers")
        user.sees("mean kappa of 0.701")
        user.sees("F1 of 86.7 %")
        user.shot("explore-scorers")
        user.press("Set as reference")
        user.sees("the consensus in 25 nights")
        assert sql(workspace, "SELECT DISTINCT scoring FROM nights") == [("Consensus of 5 scorers",)]
        user.press("Compare")
        user.sees("they have no attributes")


def test_spectra_odd_nights_and_the_map_on_real_signals(real, user_of):
    engine.evaluate(real, engine.load_recipe("fast"))
    with serving(without_demo(real)) as server:
        user = user_of(server.url)
        user.open("explore?explore=spectra")
        user.shot("explore-spectra")
        for whose in ("Groups", "One person", "One night", "One night against the cohort"):
            user.press(whose)
            user.shot(f"explore-spectra-{whose}")
        user.sees("middle 90 % of the 14 other people")
        user.press("Outliers")
        user.sees("Almost no N3")
        user.shot("explore-odd")
        user.press("Compare")
        user.pick("Measure", "A feature in a stage")
        user.pick("Feature set", "Hjorth")
        user.work("Compute the features")
        user.sees("15 people; p")
        user.shot("explore-feature")
        user.press("Map")
        user.shot("explore-map")
        user.pick("Colour by", "A run's errors")
        area = user.page.locator("canvas").first.bounding_box()
        user.page.mouse.move(area["x"] + 200, area["y"] + 100)
        user.page.mouse.down()
        user.page.mouse.move(area["x"] + 450, area["y"] + 300, steps=4)
        user.page.mouse.up()
        user.sees("epochs in this region")
        user.shot("explore-region")
        user.press("Open the first")
        assert "/night" in user.page.url and "scoring=run" in user.page.url


def test_the_filter_and_the_epoch_length_apply_to_learning(empty, lab, user_of):
    write_cohort(lab / "long", ["P01", "P02", "P03", "P04"])
    for seed, name in enumerate(("Q01", "Q02"), 7):
        write_night(lab / "short", name, seed=seed)
    (lab / "long" / "subjects.csv").write_text("subject,age\nP01,20\nP02,50\nP03,60\nP04,70")
    engine.import_recordings(empty, [lab / "long"])
    for path in (lab / "short").glob("*.txt"):
        path.write_text("\n".join(stage for stage in path.read_text().split() for _ in range(3)))
    engine.import_recordings(empty, [lab / "short"], epoch_seconds=10)
    with serving(without_demo(empty)) as server:
        user = user_of(server.url)
        user.open("features")
        user.press("Use the 2 nights in 10 s epochs")
        user.pick("Person", "Q01")
        user.shot("features-epochs")
        user.press("Use the 4 nights in 30 s epochs")
        user.press("Filter")
        user.pick("Filter by", "Age")
        user.page.keyboard.press("Escape")
        user.page.get_by_label("Age from").fill("45")
        user.page.get_by_label("Age from").press("Enter")
        user.click("Only nights where Age is at least 45")
        user.go("Evaluation")
        user.work("Run")
        assert user.metric("People") == "3"
        user.sees("Left out by the filter")


def test_the_demo_has_something_to_show(demo, user_of):
    engine.evaluate(demo, engine.load_recipe("fast"))
    with serving(demo.folder) as server:
        user = user_of(server.url)
        user.open("explore")
        user.shot("explore-demo")
        assert b"Synthetic data" in user.download("SVG")
        user.mark("person: demo-03")
        assert "/night" in user.page.url and "night=demo-03" in user.page.url
        user.click("Sleep report and downloads")
        user.sees("Transitions between stages").scroll_into_view_if_needed()
        user.shot("night-transitions")
        user.go("Explore")
        assert "/explore" in user.page.url
        user.open("evaluation?result=scorers")
        user.sees("The model takes each scorer's place")
        user.shot("evaluation-scorers")
