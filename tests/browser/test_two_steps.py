"""From the Features page to the confusion matrix, and the pages in a narrow window."""

import re

import engine
from engine.store.results import SavedChoice, SavedRun, SavedSelection
from tests.making import write_cohort

JARGON = re.compile(r"(?<!\()\b(LOSO|LDA|VIKOR|MID|root)\b")


def judge_features(user, workspace):
    """Go through the Features page, and return the live kappa of the features that end up kept."""
    kappa_of_all = user.live_kappa
    user.click("Keep 14/14")
    user.sees("A linear model on 55 features")
    assert user.live_kappa != kappa_of_all and re.search(r"(noise|loss) \(95 % CI -0.\d+ to", user.text)
    user.click("Keep 4/4")
    user.page.go_back()
    user.sees("A linear model on 55 features")
    user.page.go_back()
    user.sees("A linear model on 69 features")
    assert user.live_kappa == kappa_of_all

    user.click("Irregularity")
    user.sees(re.compile("How (unpredictable|often the trace turns|much longer)"))
    assert "feature=Fpz-Cz%2Fwaveform" in user.page.url
    user.pick("Person", "SC402")
    user.drag(user.page.locator("#course"), (200, 180), (350, 180))
    stretch = re.search(
        r"\d+-\d+", user.sees(re.compile(r"Histograms of epochs .* of SC4021E0")).inner_text()
    )[0]
    user.open(user.page.url)
    assert user.page.locator("#course").get_attribute("data-shaded") == stretch
    user.press("Whole night")
    user.screenshot("features")
    histograms = user.page.locator("#histograms")
    histograms.click(position={"x": histograms.bounding_box()["width"] * 0.6, "y": 175})
    user.sees("N2 epochs in this bar")
    user.open(user.page.url)
    assert user.is_in_view(user.page.get_by_test_id("stDataFrame")) and not user.truncated_texts()
    user.screenshot("features-bar")
    user.press("Close")

    user.press("Least useful types")
    user.screenshot("features-drops")
    user.press("Drop")
    user.page.keyboard.press("Escape")
    user.sees(re.compile(r"A linear model on (?!69)\d+ features"))
    kappa_after_drop = user.live_kappa
    assert float(kappa_after_drop) >= float(kappa_of_all) - 0.001
    user.pick("Recipe", "Best")
    user.sees("It leaves out the recipe's classifier")
    user.pick("Recipe", "Unsaved 1")
    user.sees(re.compile(r"A linear model on (?!69)\d+ features"))
    assert user.live_kappa == kappa_after_drop
    user.click("Save this recipe")
    for name, message in (
        ("", "it has no name"),
        ("Mine", "Saved as Mine"),
        ("Mine", "is never overwritten"),
    ):
        user.fill("Name", name)
        user.press("Save")
        user.sees(message)
    assert user.live_kappa == kappa_after_drop and len(workspace.store.saved.of_kind(SavedChoice)) == 1
    assert not JARGON.search(user.text)
    return kappa_after_drop


def test_back_returns_from_the_guide_to_the_start(empty, serve, user_of):
    user = user_of(serve(empty))
    user.open("")
    user.sees("research tool")
    user.screenshot("start")
    user.click("Read the guide")
    user.sees("add your nights")
    user.page.go_back()
    user.press("Add my recordings")
    user.sees("Folder or file")


def test_from_step_one_to_the_confusion_matrix(real, serve, user_of):
    user = user_of(serve(real))
    six_people = engine.load_recipe("fast").changed(cohort={"people": list(real.store.cohort.people())[:6]})
    user.open(f"features?recipe={six_people.to_link()}")
    kappa_of_kept = judge_features(user, real)

    user.click("Next: automatic selection")
    user.work("Select features")
    (selection,) = real.store.saved.of_kind(SavedSelection)
    assert user.metric("Features selected") == f"{selection.chosen} of {selection.n_columns}"
    assert f"{kappa_of_kept} with all that you kept" in user.text and selection.n_columns < 69
    assert not JARGON.search(user.text)
    user.screenshot("selection")
    user.work("Next: evaluate with this selection")
    run = engine.open_run(real, real.store.saved.of_kind(SavedRun)[0].id)
    assert (
        user.metric("Kappa") == f"{selection.expected.kappa:.3f}"
        and run.saved.kappa > float(kappa_of_kept) - 0.02
    )
    user.click_mark("Automatic: N2; Scorer: N1")
    user.open(user.page.url)
    user.sees(f"{run.confusion[1, 2]} N1 epochs predicted as N2")
    for part in ("stVegaLiteChart", "stDataFrame"):
        assert user.is_in_view(user.page.get_by_test_id(part).first)
    assert "This result used different settings" not in user.text and not JARGON.search(user.text)
    user.screenshot("evaluation")
    user.pick("Task", "Sleep or wake")
    user.sees("It differs in: task")
    for view in ("By stage", "By person", "Hypnograms", "Sleep measures", "Methods and downloads"):
        user.press(view)
    header, first, *rest = user.download("Predictions (CSV)").decode().splitlines()
    assert header.endswith("epoch_on_screen,clock_time") and first.split(",")[1::8] == ["0", "1"]
    assert len(rest) + 1 == run.confusion.sum()

    user.go("Selection")
    user.press("Edit on the Features page")
    user.sees(f"A linear model on {selection.chosen} features")


def test_no_text_is_cut_off_in_a_narrow_window(demo, lab, serve, user_of):
    write_cohort(lab)
    engine.import_recordings(demo, [lab])
    engine.evaluate(demo, "fast")
    user = user_of(serve(demo), viewport={"width": 820, "height": 1100})
    for page in ("features", "selection", "evaluation", "night", "cohort"):
        user.open(page)
        assert not user.truncated_texts(), page
