"""The Explore page, on real hypnograms and signals."""

import io
import re
import shutil

import pandas as pd
from PIL import Image

import engine
from tests.making import some_stages, write_cohort, write_night, write_stages
from tests.support import sql


def copy_of(workspace, tmp_path):
    return engine.Workspace(shutil.copytree(workspace.folder, tmp_path / "copy"))


def test_age_and_temazepam_on_sleep_edf(sleep_edf, tmp_path, user_of):
    workspace = copy_of(sleep_edf, tmp_path)
    user = user_of(workspace)
    user.open("explore")
    user.sees("197 nights of 100 people")
    user.pick("Sort by", "Age")
    picture = Image.open(io.BytesIO(user.download("PNG"))).convert("RGB")
    assert (0, 158, 115) in {colour for _, colour in picture.getcolors(10**7)}
    user.press("Compare")
    user.press("Filter")
    user.pick("Filter by", "Study")
    user.unpick_last("Study")
    user.sees("Only nights where Study is cassette")
    user.sees("rho -0.413")
    user.sees("78 people; p < 0.001")
    assert len(pd.read_csv(io.BytesIO(user.download("CSV")))) == 78
    assert b"Study is cassette" in user.download("SVG")

    colleague = user_of(workspace)
    colleague.open(f"explore?{user.query}")
    colleague.sees("rho -0.413")

    colleague.pick("Compare by", "Sex")
    colleague.press("Filter")
    colleague.pick("Filter by", "Age")
    colleague.fill("Age from", 95)
    colleague.sees(re.compile("4 people; p = .* With only 2 people in the smallest group"))

    user.press("Clear the filter")
    user.pick("Measure", "Total sleep time")
    user.pick("Compare by", "Treatment")
    user.sees("14.6 min higher with treatment temazepam")
    user.sees("22 people, paired")
    user.press("All measures")
    user.pick("Compare by", "Age")
    user.press("Spectra")
    user.sees("hypnograms but no signals")
    user.press("Measures")
    for table in ("Summary and definitions", "Transitions", "Table 1"):
        user.press(table)
    assert b"Table 1" in user.download("Printable report")


def test_dod_scorers_and_their_consensus(dod, tmp_path, user_of):
    workspace = copy_of(dod, tmp_path)
    user = user_of(workspace)
    user.open("explore?explore=scorers")
    user.sees("mean kappa of 0.701")
    user.sees("F1 of 86.7 %")
    user.press("Set as reference")
    user.sees("the consensus in 25 nights")
    assert sql(workspace, "SELECT DISTINCT scoring FROM nights") == [("Consensus of 5 scorers",)]
    user.press("Compare")
    user.sees("they have no attributes")


def test_spectra_outliers_and_the_map_on_real_signals(real, user_of):
    engine.evaluate(real, engine.load_recipe("fast"))
    user = user_of(real)
    user.open("explore?explore=spectra")
    for whose in ("Groups", "One person", "One night", "One night against the cohort"):
        user.press(whose)
    user.sees("middle 90 % of the 14 other people")
    user.press("Outliers")
    user.sees("Almost no N3")
    user.press("Compare")
    user.pick("Measure", "A feature in a stage")
    user.pick("Feature set", "Hjorth")
    user.work("Compute the features")
    user.sees("15 people; p")
    user.press("Map")
    user.pick("Colour by", "A run's errors")
    assert user.elements("vega_lite_chart") and not user.elements("error")


def test_the_filter_and_the_epoch_length_apply_to_learning(empty, lab, user_of):
    write_cohort(lab / "long", ["P01", "P02", "P03", "P04"])
    for seed, name in enumerate(("Q01", "Q02"), 7):
        write_night(lab / "short", name, seed=seed)
    (lab / "long" / "subjects.csv").write_text("subject,age\nP01,20\nP02,50\nP03,60\nP04,70")
    engine.import_recordings(empty, [lab / "long"])
    for path in (lab / "short").glob("*.txt"):
        path.write_text("\n".join(stage for stage in path.read_text().split() for _ in range(3)))
    engine.import_recordings(empty, [lab / "short"], epoch_seconds=10)
    user = user_of(empty)
    user.open("features")
    user.press("Use the 2 nights in 10 s epochs")
    user.pick("Person", "Q01")
    user.press("Use the 4 nights in 30 s epochs")
    user.press("Filter")
    user.pick("Filter by", "Age")
    user.fill("Age from", 45)
    user.sees("Only nights where Age is at least 45")
    user.go("Evaluation")
    user.work("Run")
    assert user.metric("People") == "3"
    user.sees("The filter “Age is at least 45” leaves out")


def test_choosing_the_epoch_length_that_a_run_used_is_no_other_setting(empty, lab, user_of):
    engine.import_recordings(empty, write_cohort(lab / "long"))
    engine.evaluate(empty, "fast")
    short = write_night(lab / "short", "Q01", seed=7)
    write_stages(short.with_suffix(".txt"), some_stages(120))
    engine.import_recordings(empty, [short], epoch_seconds=10)
    user = user_of(empty)
    user.open("evaluation")
    user.press("Use the 1 night in 10 s epochs")
    user.sees("This result used different settings")
    user.press("Use the 3 nights in 30 s epochs")
    assert "This result used different settings" not in user.text
